"""An analysis as one screen: the answer, the words that it needs, and the commands that repeat its steps."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from inarreg.archive.provenance import options_of
from inarreg.hypotheses.catalogs import catalog
from inarreg.jobs.analysis.effort import CATALOG
from inarreg.jobs.analysis.findings import Findings
from inarreg.jobs.analysis.ranking import CLOSE, DECISIVE
from inarreg.stats.multiplicity import USUAL_LEVEL
from inarreg.views.text.answer import Answer
from inarreg.views.text.layout import paragraph, wrapped
from inarreg.views.text.shell import command, flag

GLOSSARY = (
    "Thinning is how a count carries over to the next period. Under binomial thinning, the usual assumption, each "
    f"unit survives or not by itself. AIC ranks models: a gain under {CLOSE} means little, and one over {DECISIVE} "
    "is decisive."
)


class Commands(NamedTuple):
    """`models` fit what is recommended, and `steps` make the analysis' cubes again."""

    models: list[str]
    steps: list[str]


def answer_text(answers: Sequence[Answer]) -> str:
    margin = 4 + max(len(point.label) for answer in answers for point in answer.points)
    blocks = []
    for subject, points in answers:
        lines = [subject]
        for label, sentences in points:
            for number, sentence in enumerate(sentences):
                opening = f"  {'' if number else label}".ljust(margin)
                lines += wrapped(sentence, opening, " " * (margin + 2))
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)


def analysis_text(answers: Sequence[Answer], commands: Commands) -> str:
    lines = [answer_text(answers)]
    if commands.models:
        lines += [
            "",
            *paragraph(GLOSSARY),
            "",
            "To see the estimates, run this; to look further ahead, change fit to forecast and add --steps:",
        ]
        lines += [f"  {each}" for each in commands.models]
    return "\n".join([*lines, "", "To repeat the steps:", *(f"  {each}" for each in commands.steps)])


def commands_of(findings: Findings, source: Sequence[str], folder: Path | None) -> Commands:
    """`source` is the files and the flags that read them. No command writes over a file."""
    scanned, setting = findings.scan, findings.setting
    order = len(options_of(scanned)["lags"])
    at_level = [] if findings.level == USUAL_LEVEL else ["--level", findings.level]
    scan = ["scan", *source, *_hypotheses(scanned), "--order", order]
    scan += [*flag("--baseline", setting.fixed), "--test", "score", *at_level]
    if findings.pool is None:
        steps = [command(*scan, "--adjust", "none")]
    else:
        stored = Path("scan.nc") if folder is None else folder / "scan.nc"
        steps = [
            command(*scan, *(["-o", stored] if folder is None else [])),
            command(
                "pool",
                f"./{stored}" if str(stored).startswith("-") else stored,
                "--seed",
                findings.pool.attrs["seed"],
                *at_level,
            ),
        ]
    orders = ",".join(map(str, range(order + 1)))
    fit = ["fit", *source, *_hypotheses(findings.fit), "--order", orders]
    return Commands(
        _of_the_models(findings, source),
        [*steps, command(*fit, *_each("--baseline", findings.fit.baseline.values))],
    )


def _of_the_models(findings: Findings, source: Sequence[str]) -> list[str]:
    table = findings.verdicts if findings.panel is None else findings.panel.table
    if len(table) > 1:  # --only adds to an earlier --only, so that goes
        dropped = {i + j for i, word in enumerate(source) if word == "--only" for j in (0, 1)}
        source = [
            word for i, word in enumerate(source) if i not in dropped and not word.startswith("--only=")
        ]
    return [
        command(
            *("fit", *source, *(flag("--only", name) if len(table) > 1 else [])),
            *("-H", row.model, "--order", row.order, *flag("--baseline", row.baseline)),
        )
        for name, row in table.iterrows()
        if row.model
    ]


def _hypotheses(cube: xr.Dataset) -> list[str]:
    labels, whole = cube.hypothesis.values.tolist(), catalog(CATALOG)
    if labels[-len(whole) :] != whole:
        return _each("-H", labels)
    return [*_each("-H", labels[: -len(whole)]), "--catalog", CATALOG]


def _each(name: str, values: Iterable[str]) -> list[str]:
    return [word for value in values for word in flag(name, value)]
