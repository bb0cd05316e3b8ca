"""All that users read is in American English, and the manual's links lead somewhere."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("data/**/*.md")])
BRITISH = re.compile(
    r"""\b(
    [a-z]{3,}(?<![aeiouw])is(e[sdr]?|ing|ations?|able) | (ana|cata|electro|para)lys(e[dr]?|ers|ing)
    | [a-z]{2,}[bdlmnpv]i?our(s|ed|ing|able|ite|hood|al)? | [a-z]*(cent|met|lit|fib)re[sd]?
    | [a-z]*(cance|channe|fue|labe|leve|mode|signa|tota|trave|equa)ll(ed|ing|ers?)
    | (lic|def|off)ences? | (to|after|up|down|back|in|on|out)wards | (mis)?spelt | learnt | burnt
    | dear(er|est)? | commonest | upkeep | whilst | amongst | grey | tonnes? | per\ cent | ageing
    | judgement | programmes? | catalogues? | artefacts? | sulphur | (un)?tick(ed)?\ the
    )\b""",
    re.IGNORECASE | re.VERBOSE,
)
AMERICAN_TOO = re.compile(
    r"(sur|enter|com)pris|compromis|promis|(im)?precis|concis|exercis|advis|revis|supervis|franchis"
    r"|sunris|expertis|premis|advertis",
    re.IGNORECASE,
)
# Stored runs and samples hold these values.
STORED = {"cancelled", "dear"}


def strings(file):
    """Line numbers and text: a program's string literals, or all of any other file."""
    text = file.read_text("utf-8")
    if file.suffix != ".py":
        return enumerate(text.splitlines(), 1)
    nodes = (node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Constant))
    return (
        (n.lineno, n.value) for n in nodes if isinstance(n.value, str) and n.value not in STORED
    )


def british(text):
    return [found[0] for found in BRITISH.finditer(text) if not AMERICAN_TOO.match(found[0])]


def test_british_words_are_told_from_american_ones():
    words = ["Minimised", "neighbours", "behaviour", "centre", "modelling", "dearer", "licence"]
    assert british(" ".join(words)) == words
    assert not british("Otherwise four hours raise your noise, a surprise in precise analyses")


def test_users_read_american_english():
    patterns = ("app.py", "pages/*.py", "robust/**/*.py", "robust/**/*.html", "robust/**/*.js")
    patterns += ("data/**/*.toml", "data/cases/*/*.csv")
    files = [*PAGES, *(file for pattern in patterns for file in ROOT.glob(pattern))]
    assert not [
        f"{file.relative_to(ROOT)}:{line}: {word}"
        for file in files
        for line, text in strings(file)
        for word in british(text)
    ]


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text("utf-8"))


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        file, _, anchor = link.partition("#")
        yield (page.parent / file).resolve() if file else page.resolve(), anchor


def test_every_link_leads_to_a_file_and_its_heading():
    assert not [
        f"{page.name}: {target.name}#{anchor}"
        for page in PAGES
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
