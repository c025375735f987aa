"""The library's remedies, in terms of the command's options."""

import re

_REWORDINGS = [
    (r"\w+=(?:'[^']*')? \((--[^)]+)\)", r"\1"),
    (r"\b(Upper|Lower)Records must", r"\1 records must"),
    (r"use UpperRecords\b", "use --data upper-records"),
    (r"use LowerRecords\b", "use --data lower-records"),
    (r"\b(?:Upper|Lower)Records\.from_series", "--extract"),
    (r"(use them (?:whole|all)) as a [Ss]ample", r"\1 with --data sample"),
    (r"as a sample it gives", "with --data sample it gives"),
    (r"\b([Gg]ive [\w. ]+? a value)\b(?! in)", r"\1 with --known"),
    (r"with coverage\(\), and raise the level", "with jaxrec fit --check, and raise --level"),
    (r" Use interval\(\) for a bound\.", ""),
    (r"change loc or scale", "change loc or scale with --known or --free"),
    (r"or None to estimate it", "or estimate it with --free"),
    (r"Leave one as None", "Estimate one with --free"),
    (r"pass a pair: family=\(.*\)", "give each side a family: --family strength=NAME --family stress=NAME"),
    (r"\b(posterior\(\)|bootstrap\(key\)|method='\w+'|log_rate)", r"\1 (in Python)"),
    (r" For a family of your own, [^.]*\.", ""),
]


def for_command(message: str) -> str:
    for pattern, replacement in _REWORDINGS:
        message = re.sub(pattern, replacement, message)
    return message
