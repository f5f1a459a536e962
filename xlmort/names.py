"""The one spelling of a name, which headings, settings, factors and parameters must all agree on."""


def canonical_name(text: object) -> str:
    """Names ignore case, and a space equals an underscore."""
    return "_".join(str(text).replace("_", " ").casefold().split())
