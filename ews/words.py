"""Small pieces of English."""


def counted(count: int, plural: str) -> str:
    """``1 filing``, ``1,204 filings``: for nouns whose plural is a plain s."""
    return f"{count:,} {plural.removesuffix('s') if count == 1 else plural}"


def is_or_are(count: int) -> str:
    return "is" if count == 1 else "are"
