"""Prints "N passed, N failed, N skipped" for Meson's test logs, counting the cases of
Boost.Test and pytest. Before that, it repeats the first errors of each failed suite."""

import json
import re
import sys
from collections import Counter

BOOST_COUNT = re.compile(r"^ +(\d+) test cases? out of \d+ (passed|failed|skipped)", re.MULTILINE)
PYTEST_LINE = re.compile(r"^\d+ [a-z]+(?:, \d+ [a-z]+)* in [\d.]+s", re.MULTILINE)
PYTEST_COUNT = re.compile(r"(\d+) (passed|failed|skipped|error)")
ERROR_LINE = re.compile(r"^(?:.*error: in .*|FAILED .*|.*Sanitizer.*)$", re.MULTILINE)
OUTCOMES = {"OK": "passed", "SKIP": "skipped"}


def count_cases(result: str, output: str) -> Counter[str]:
    """A program without such a report is one case; a crash is at least one failure."""
    cases: Counter[str] = Counter()
    for number, outcome in BOOST_COUNT.findall(output):
        cases[outcome] += int(number)
    for number, outcome in PYTEST_COUNT.findall(" ".join(PYTEST_LINE.findall(output)[-1:])):
        cases["failed" if outcome == "error" else outcome] += int(number)
    outcome = OUTCOMES.get(result, "failed")
    if not cases or (outcome == "failed" and cases["failed"] == 0):
        cases[outcome] += 1
    return cases


def main(logs: list[str]) -> None:
    total: Counter[str] = Counter()
    for log in logs:
        with open(log, encoding="utf-8") as lines:
            for test in map(json.loads, lines):
                output = test["stdout"] + test.get("stderr", "")
                total += count_cases(test["result"], output)
                if test["result"] not in OUTCOMES:
                    print(test["name"], *ERROR_LINE.findall(output)[:5], sep="\n  ")
    print(f"{total['passed']} passed, {total['failed']} failed, {total['skipped']} skipped")


if __name__ == "__main__":
    main(sys.argv[1:])
