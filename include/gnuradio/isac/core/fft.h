// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/core/types.h>

#include <memory>

namespace gr::isac
{

/// An FFTW transform with its own aligned buffers. It does not scale, and it keeps its input.
class Fft
{
public:
    enum class Direction { forward, inverse };

    /// `batch` transforms of `size` points lie one after another in the buffers, which start as 0.
    Fft(int size, Direction direction, int batch = 1);
    Fft(const Fft& other) : Fft(other.d_size, other.d_direction, other.d_batch) {}
    Fft& operator=(const Fft&) = delete;
    ~Fft();

    int size() const { return d_size; }
    Complex* input() { return d_input; }
    Complex* output() { return d_output; }
    void execute();
    /// Transforms `samples` into output(), without a copy where their alignment allows.
    void execute(const Complex* samples);

private:
    struct Plan;
    int d_size;
    Direction d_direction;
    int d_batch;
    std::unique_ptr<Plan> d_plan;
    Complex* d_input;
    Complex* d_output;
};

} // namespace gr::isac
