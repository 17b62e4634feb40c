"""From what pip printed as it failed: the cause, and the cure."""

from __future__ import annotations

import re

from supported import Computer, system_obstacle

# pip warns of every retry, also of one that then succeeds. Only the last shows a failure.
_CAUSES = [
    (
        r"No space left|Errno 28|quota exceeded|WinError 112|not enough space",
        "the disk is full. Free 2 GB for Kurascope's folder and the temporary folder, and retry",
    ),
    (
        r"Long Path|WinError 206",
        "a path got too long for Windows. Move Kurascope's folder nearer to the top of the "
        "drive, and retry",
    ),
    (
        r"WinError 32\b",
        "another program is using one of the files. Close Kurascope's windows, and retry",
    ),
    (
        r"^ERROR.*(Permission denied|WinError 5\b|Read-only file system)",
        "a file may not be written. Close Kurascope's windows, or move its folder to a place "
        "of your own, and retry",
    ),
    (
        r"ssl module in Python is not available|SSL module is not available",
        "this Python was built without SSL, so it cannot download. Install another Python",
    ),
    (
        r"(total=0|^ERROR|Could not fetch URL).*CERTIFICATE_VERIFY_FAILED",
        "the download's certificate is not trusted. Check the computer's clock; behind a proxy "
        "that inspects traffic, set PIP_CERT to the file of its certificate",
    ),
    (
        r"DO NOT MATCH THE HASHES|Wheel .* is invalid",
        "a download arrived damaged. Retry, with PIP_NO_CACHE_DIR set to 1 if it happens again",
    ),
    (
        r"Retry\(total=0|Max retries exceeded|incomplete-download"
        r"|^(ERROR|pip\._vendor).*(Read timed out|Connection broken|IncompleteRead|HTTP error)",
        "the packages could not be downloaded. Check the network and any proxy, and retry",
    ),
]
_UNAVAILABLE = (
    r"No matching distribution found for ([^\s;]+)"
    r"|The user requested \(constraint\) ([^\s;]+)"
    r"|Package '([^']+)' requires a different Python"
)


def explain(output: str, computer: Computer) -> str:
    for pattern, explanation in _CAUSES:
        if re.search(pattern, output, re.MULTILINE):
            return explanation
    missing = re.search(_UNAVAILABLE, output)
    if not missing:
        return "pip could not install the Python packages; its own message is above"
    package = next(name for name in missing.groups() if name)
    cause = f"pip found no wheel (ready-built package) of {package}"
    obstacle = system_obstacle(computer)
    if obstacle:
        return f"{cause}. {obstacle}"
    return (
        f"{cause}, though there should be one for this computer. pip may be set to use a mirror "
        "that lacks it, or to other versions: `pip config list` shows its settings"
    )
