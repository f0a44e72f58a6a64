"""Puts what a `FramingSurvey` has found into the flags of `reldec decode`."""

from reldec_sdr.framing.survey import FramingSurvey


def framing_advice(survey: FramingSurvey) -> str | None:
    """None if it has found nothing, or only what was given."""
    given, found = survey.given, survey.framing()
    if found is None:
        if (seen := survey.unexplained_markers()) is None:
            return None
        marker, spacing = seen
        return (
            f"the marker {marker} comes every {spacing:,} values, but nothing after it decodes with any "
            "randomiser; the signal is too weak, or has another code"
        )
    known = given or found._replace(marker="", modulation="bpsk", randomiser=None, codewords=1)
    flags = [
        f"--{name} {value or 'none'}"
        for name, value, old in zip(found._fields, found, known, strict=True)
        if value != old
    ]
    if not flags:
        return None
    cause = "frames decode with other settings" if given else "the codewords follow markers"
    return f"{cause}; pass {' '.join(flags)}"
