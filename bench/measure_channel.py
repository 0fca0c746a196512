"""The simulated channel's worst delay error, against exact tones over 7/8 of the band."""

import numpy as np
from gnuradio.isac.profile import Profile
from gnuradio.isac.sim import Channel


def worst_error_db(profile: Profile, clock_ppm: float) -> float:
    n = np.arange(2000)
    worst = 0.0
    for delay in np.linspace(0.001, 0.999, 21):
        channel = Channel(profile, clock_ppm=clock_ppm, delay_samples=delay)
        time = (n - delay) * (1 + clock_ppm * 1e-6)
        for frequency in np.linspace(0, 7 / 16, 57):
            output = channel(np.exp(2j * np.pi * frequency * n))
            error = output[40:1900] - np.exp(2j * np.pi * frequency * time[40:1900])
            worst = max(worst, np.abs(error).max())
    return float(20 * np.log10(worst))


if __name__ == "__main__":
    for ppm in (0, 0.39, 20, 39, 500):
        print(f"{ppm:6g} ppm  {worst_error_db(Profile.load(), ppm):6.1f} dB")
