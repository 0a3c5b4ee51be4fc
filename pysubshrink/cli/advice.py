"""The library's messages in the words of the shell: flags for options, and no advice to code."""

import re
from collections.abc import Collection

# Advice that has a counterpart in the shell, or that is only part of its sentence.
_REWORDED = {
    r"^A prediction interval (is not available for \S+) .*": r"--interval \1 Leave it out.",
    r"^A survival curve (?=is not available)": "--times ",
    r"^ties (?=is not available)": "--ties ",
    r"^strata (?=is not available)": "Stratification ",  # by the flag, or in the formula
    r"(response: .Surv\(.* must be numeric, .*\.)$": (
        r"""\1 Name the event, as in 'Surv(time, status == "dead") ~ .'."""
    ),
    r"with a column that is true for it and false if not": """as in 'I(y == "yes") ~ .'""",
    r"with lam above 0": "with --lam above 0",
    r"in the model with keep\b": "in the model with --keep",
    r"give k and lam\b": "give --k and --lam",
    r", or give y as two columns| With arrays, y comes first\.| The order is y first, then X\.": "",
    r"as two columns\.": "as cbind(successes, failures).",
    r"or set them to missing": "or empty those cells",
    r"or change family": "or change --family",
    r"pass unseen=.nan. to predict": "pass --unseen nan",
    r"Define or import it\.": "Use a built-in transform, such as log, poly or bs.",
    r"Give load a JSON file written by Fit\.save": "Give a file written by fit --save",
    r"^the preset=": "The preset ",
    r", or keep the fit with pickle": "",
    r" Pickle it instead\.": "",
    r" Where a gap in text means 'none', fillna\('none'\) makes it a level\.": (
        " Where a gap in text means 'none', write that word in the file."
    ),
    r"set the values to NaN to treat them as missing": "empty those cells to make them missing",
    r", or pass a scipy\.sparse X to SubsetShrinkage": "",
    r"Use standardize=True, give lam, or": "Give --lam, or",
    r", or None for one per core": ", or leave it out for one per core",
    r"give them one label in groups, or |, or give these columns one label in groups": "",
    r", with \.dt\.tz_localize\(\)": "",
    r"needs data= to name": "needs --data to name",
    r"has no use for (cv|rule)\b": r"has no use for --\1",
    r"but (lam) is": r"but --\1 is",
    r"^repeats draws random folds again, .*": (
        "--repeats draws random folds again, so it needs --select cv. Leave it out."
    ),
    r"^cluster (?=needs)": "--cluster ",
    r"leave cluster out": "leave --cluster out",
    r"so with cluster it": "so with --cluster it",
    r"when giving k\b": "when giving --k",
    r"^(k|lam|cv|repeats|seed|keep|weights|offset) (?=must|names|cannot)": r"--\1 ",
    r"^(bounds|exclusive) (?=names|makes)": r"--\1 ",
    r"The order is \(lower, upper\)\.": "The order is LOW:HIGH.",
    r"Write None where there is no bound": "Leave an end empty for no limit",
    r"(the column in|Add that to|one out of) keep\b": r"\1 --keep",
    r"(or out of|Change) exclusive\b": r"\1 --exclusive",
    r"Change groups or exclusive": "Change --groups or --exclusive",
    r"^Each list in exclusive (.*) Put the names .*": (
        r"Each --exclusive \1 Put spaces between the names: --exclusive cm inches."
    ),
    r", or map columns to their parents: .*": ".",
    r"^(replications|size|methods) (?=must|names|cannot)": r"--\1 ",
}
_USERS_TEXT = r"""(?<!\w)(?:'[^']*'|"[^"]*"|`[^`]*`)(?!\w)"""
_OPTION = re.compile(
    rf"""{_USERS_TEXT}|(?<![\w(-])(?P<name>[a-z]+(?:_[a-z]+)?)\b"""
    r"""(?P<equals>=(?!=)(?:['"](?P<word>[\w+]*)['"]|(?P<number>-?\d+))?)?"""
)
_SENTENCE = re.compile(rf"(?:{_USERS_TEXT}|.)+?(?:[.?](?: +|$)|$)", re.DOTALL)
_PYTHON = re.compile(r"\bpd\.|\bDataFrame\b|\bSeries\.|\bSubsetShrinkage\b|\.astype\(|\bpickle\b")


def for_shell(message: str, options: Collection[str]) -> str:
    """Reword a message. `options` are Python's names for the flags of the running command."""
    for pattern, wording in _REWORDED.items():
        message = re.sub(pattern, wording, message)
    first, *advice = _SENTENCE.findall(message) or [""]
    usable = (text for text in advice if not _PYTHON.search(re.sub(_USERS_TEXT, "", text)))

    def as_flag(match: re.Match[str]) -> str:
        name = match["name"]
        is_flag = name in options or name == "family"  # predict speaks of the flag of fit
        if not is_flag or not (match["equals"] or "_" in name):
            return match[0]
        return f"--{name.replace('_', '-')} {match['word'] or match['number'] or ''}".rstrip()

    return _OPTION.sub(as_flag, first + "".join(usable)).rstrip()


def summary_for_shell(summary: str) -> str:
    """A summary is mostly the user's names, so only its own few phrases change."""
    summary = re.sub(r'(ratios,\s+use\s+)family="binomial"', r"\1--family binomial", summary)
    summary = re.sub(r'(Try\s+)family="(negative_binomial)"', r"\1--family \2", summary)
    summary = re.sub(r"assess\(\)(?=\s+gives\s+the\s+error)", "--assess", summary)
    summary = re.sub(r"(?<=larger\s)min_count(?=\sleaves)", "--min-count", summary)
    summary = re.sub(r"(?<=out\sby\s)min_count=(?=\d)", "--min-count ", summary)
    summary = re.sub(
        r"(reached\s+its\s+|reach\s+in\s+this\s+)time_limit", r"\1--time-limit", summary
    )
    summary = re.sub(r"(See\s+)its\s+alternatives\(\)", r"\1--alternatives", summary)
    summary = re.sub(
        r"Use\s+that\s+model\s+in\s+its\s+place", "Try --certify for that model", summary
    )
    return re.sub(r"(?<=larger\s)k_max(?=\smay)", "--k-max", summary)
