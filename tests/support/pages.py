"""The examples in the documentation."""

import re

from support.shared import ROOT


def code_blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL
    )


def named_files(page):
    """The examples whose opening fence names a file, as in ```csv title="links.csv"."""
    pattern = r'^```\w+ title="([^"]+)"\n(.*?)^```'
    return dict(re.findall(pattern, (ROOT / page).read_text(), re.MULTILINE | re.DOTALL))
