// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/isac/core/checks.h>
#include <gnuradio/isac/core/fft.h>

#include <fftw3.h>
#include <gnuradio/fft/fft.h>
#include <volk/volk_alloc.hh>

#include <algorithm>
#include <mutex>

namespace gr::isac
{
namespace
{

fftwf_complex* to_fftw(const Complex* values)
{
    return reinterpret_cast<fftwf_complex*>(const_cast<Complex*>(values));
}

} // namespace

struct Fft::Plan {
    volk::vector<Complex> input;
    volk::vector<Complex> output;
    fftwf_plan handle = nullptr;
};

Fft::Fft(int size, Direction direction, int batch)
    : d_size(check_range("FFT size", size, 1, 1 << 26)), d_direction(direction),
      d_batch(check_range("FFT batch", batch, 1, (1 << 28) / size)),
      d_plan(std::make_unique<Plan>())
{
    d_plan->input.resize(size * batch);
    d_plan->output.resize(size * batch);
    d_input = d_plan->input.data();
    d_output = d_plan->output.data();
    // FFTW has one planner per process, which GNU Radio's own blocks use too. An estimated plan
    // is ready at once and is the same in every run, so results repeat to the last bit.
    const std::lock_guard lock(gr::fft::planner::mutex());
    d_plan->handle = fftwf_plan_many_dft(
        1, &size, batch, to_fftw(d_input), nullptr, 1, size, to_fftw(d_output), nullptr, 1, size,
        direction == Direction::forward ? FFTW_FORWARD : FFTW_BACKWARD, FFTW_ESTIMATE);
}

Fft::~Fft()
{
    const std::lock_guard lock(gr::fft::planner::mutex());
    fftwf_destroy_plan(d_plan->handle);
}

void Fft::execute()
{
    fftwf_execute(d_plan->handle);
}

void Fft::execute(const Complex* samples)
{
    if (fftwf_alignment_of(to_fftw(samples)[0]) == 0) {
        fftwf_execute_dft(d_plan->handle, to_fftw(samples), to_fftw(d_output));
    } else {
        std::copy_n(samples, d_size * d_batch, d_input);
        execute();
    }
}

} // namespace gr::isac
