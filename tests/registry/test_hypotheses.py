import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import inarreg
from inarreg import InarregError
from inarreg.hypotheses.parsing import parse


@pytest.mark.parametrize(
    ("text", "label"),
    [
        (" Bernoulli / POISSON ", "bernoulli/poisson"),
        ("ZJ( Gamma = .50 )/nb(2.0)", "zj(gamma=0.5)/nb(r=2)"),
        ("bernoulli, geometric()/Free", "bernoulli,geometric/free"),
        ("free,binomial(m=3.0)/berg(xi=-0)", "free,binomial(m=3)/berg(xi=0)"),
    ],
)
def test_canonical_labels(text, label):
    assert parse(text).label == label


@given(st.floats(0, 1, exclude_max=True), st.floats(1e-200, 1e200))
def test_a_label_parses_back_to_its_hypothesis(gamma, r):
    hypothesis = parse(f"zj(gamma={gamma!r}),free/nb(r={r!r})")
    assert hypothesis.thinning[0].values == (gamma,) and hypothesis.innovation.values == (r,)
    assert parse(hypothesis.label) == hypothesis


@given(st.text("bernouli/ps(),=.1-r nzj", max_size=20))
def test_any_text_gives_a_hypothesis_or_our_error(text):
    try:
        assert "/" in parse(text).label
    except InarregError as error:
        assert repr(text) in str(error)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bernouli/poisson", "Did you mean 'bernoulli'?"),
        ("zj(gama=0.5)/poisson", "Did you mean 'gamma'?"),
        ("zj(gamma=1)/poisson", "0 <= gamma < 1"),
        ("poisson/nb(r=0)", "r > 0"),
        ("poisson/nb(r=1e999)", "r > 0"),
        ("binomial(m=2.5)/poisson", "integer m >= 1"),
        ("poisson/nb(r=nan)", "plain number"),
        ("poisson/nb(r=1/2)", "plain number"),
        ("poisson/nb(r=1,r=2)", "twice"),
        ("poisson(3)/poisson", "no parameters"),
        ("bernoulli", "THINNING/INNOVATION"),
        ("bernoulli/poisson,poisson", "one family"),
        ("free/free", "nothing to test"),
        ("bernoulli,poisson/poisson", "use order 2"),
    ],
)
def test_a_bad_hypothesis_says_what_is_wrong(text, message):
    with pytest.raises(InarregError, match=re.escape(message)):
        inarreg.scan([1, 2, 3], text)


def test_shipped_catalogs():
    standard = inarreg.catalog("standard")
    assert {"bernoulli/poisson", "bernoulli/free"} <= set(standard)
    families = {operator.family.name for label in standard for operator in parse(label).named}
    assert {"bernoulli", "poisson", "nb", "zj", "berg", "genpoisson"} <= families
    assert all(label.endswith("/free") for label in inarreg.catalog("thinning"))
    assert len(inarreg.catalog("wide")) == 32 * 12 - 1


def test_a_grid_is_the_product_of_its_sides(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(
        'hypotheses = ["Poisson/Poisson"]\n[[grid]]\nthinning = ["poisson", {family = "zj", gamma = [0, 0.5]}]\n'
        'innovation = ["poisson", "free"]',
        encoding="utf-8-sig",
    )
    sides = [(a, b) for a in ("poisson", "zj(gamma=0)", "zj(gamma=0.5)") for b in ("poisson", "free")]
    assert inarreg.catalog(path) == ["/".join(pair) for pair in sides]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('hypotheses = ["poisson/poisson", "poison/free"]', "hypotheses, entry 2: .*Did you mean 'poisson'"),
        ("hypotheses = [3]", "entry 1: a hypothesis is text"),
        ('hypothesis = ["poisson/free"]', "Did you mean 'hypotheses'"),
        ('[[grid]]\nthinning = "poisson"', "grid 1: innovation is missing"),
        (
            '[[grid]]\ninnovation = "free"\nthinning = ["poisson", {family = "zj", gamma = [2]}]',
            "entry 2: zj needs",
        ),
        ('[[grid]]\ninnovation = "free"\nthinning = {family = "nb", r = "1+1"}', "nb needs r > 0"),
        ('[[grid]]\ninnovation = "free"\nthinning = {family = "nb", r = true}', "nb needs r > 0"),
        ("hypotheses = [", "cannot be read as TOML"),
        ("", "empty"),
    ],
)
def test_a_bad_catalog_points_to_its_entry(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InarregError, match=message):
        inarreg.catalog(tmp_path / "bad.toml")


def test_text_is_never_evaluated(tmp_path):
    with pytest.raises(InarregError):
        parse(f"poisson/nb(r=open('{tmp_path.name}','w'))")
    with pytest.raises(InarregError, match="plain number"):
        parse("poisson/nb(r=1+1)")


def test_a_huge_grid_is_refused_before_it_is_made(tmp_path):
    side = f'{{family = "nb", r = {list(range(1, 2001))}}}'
    (tmp_path / "huge.toml").write_text(f"[[grid]]\nthinning = {side}\ninnovation = {side}")
    with pytest.raises(InarregError, match="4,000,000 hypotheses is past the limit"):
        inarreg.catalog(tmp_path / "huge.toml")
