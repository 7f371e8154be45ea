"""What the user should know before a study runs."""

from sweep._input.study import Study


def notices(study: Study) -> list[str]:
    """Sentences to show at the start of a run."""
    return []
