import re
from pathlib import Path

GUIDE = Path(__file__).parents[1] / "docs" / "guide.md"
PRINTING = re.compile(r"```python\n((?:(?!```).)*)```\n\n```text\n(.*?)```", re.DOTALL)


def test_the_guide_shows_what_its_code_prints(capsys):
    pairs, namespace = PRINTING.findall(GUIDE.read_text(encoding="utf-8")), {}
    assert len(pairs) >= 4
    for code, shown in pairs:
        exec(code, namespace)
        assert capsys.readouterr().out.split() == shown.split()
