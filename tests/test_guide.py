import re
from pathlib import Path

import inarreg

GUIDE = Path(__file__).parents[1] / "docs" / "guide.md"
PRINTING = re.compile(r"```python\n((?:(?!```).)*)```\n\n```text\n(.*?)```", re.DOTALL)


def test_the_guide_shows_what_its_code_prints(capsys):
    pairs, namespace = PRINTING.findall(GUIDE.read_text(encoding="utf-8")), {}
    assert len(pairs) >= 4
    for code, shown in pairs:
        exec(code, namespace)
        assert capsys.readouterr().out.split() == shown.split()


def test_the_readme_shows_the_demos_answer():
    root = GUIDE.parents[1]
    demo = re.search(r"inarreg analyze (\S+)", (root / "Makefile").read_text(encoding="utf-8"))[1]
    answer = inarreg.analyze(inarreg.read(root / demo)).answer
    assert f"```text\n{answer}\n```" in (root / "README.md").read_text(encoding="utf-8")
