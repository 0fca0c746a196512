"""What a user should hear of the antennas, once and not in every interval."""

from .processor import Interval


class Remarks:
    """Notices dead antennas and missing angles.

    Attributes:
        dead_antennas: Those that were ever left out.
        without_angles: The number of intervals that could give no angles.
        why_no_angles: The last reason for that.
    """

    def __init__(self) -> None:
        self.dead_antennas: set[int] = set()
        self.without_angles = 0
        self.why_no_angles = ""
        self._said: set[str] = set()

    def add(self, interval: Interval) -> list[str]:
        """The sentences about this interval that no earlier one has had."""
        remarks = []
        for antenna in interval.dead_antennas:
            self.dead_antennas.add(antenna)
            remarks.append(
                f"antenna {antenna} is silent, hears no echoes or is far noisier than the others, "
                "and is left out while that lasts; check its cable"
            )
        if interval.why_no_angles:
            self.without_angles += 1
            self.why_no_angles = interval.why_no_angles
            remarks.append(f"there are no angles: {interval.why_no_angles}")
        news = [remark for remark in remarks if remark not in self._said]
        self._said.update(news)
        return news
