// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <vector>

namespace gr::isac::radar
{

/// Solves small Hermitian positive definite systems, up to a size fixed at construction.
class Cholesky
{
public:
    using Value = std::complex<double>;

    explicit Cholesky(int largest) : d_lower(largest * largest) {}

    /// Factors the matrix of element(i, j), and returns the logarithm of its determinant.
    template <typename Element>
    double factor(int size, const Element& element)
    {
        d_size = size;
        double log_determinant = 0;
        for (int i = 0; i < size; ++i) {
            for (int j = 0; j <= i; ++j) {
                Value rest = element(i, j);
                for (int k = 0; k < j; ++k)
                    rest -= at(i, k) * std::conj(at(j, k));
                at(i, j) =
                    i == j ? std::sqrt(std::max(rest.real(), 1e-30)) : rest / at(j, j).real();
            }
            log_determinant += 2 * std::log(at(i, i).real());
        }
        return log_determinant;
    }

    /// Replaces the right-hand side by the solution.
    void solve(Value* values)
    {
        for (int i = 0; i < d_size; ++i) {
            for (int k = 0; k < i; ++k)
                values[i] -= at(i, k) * values[k];
            values[i] /= at(i, i).real();
        }
        for (int i = d_size - 1; i >= 0; --i) {
            for (int k = i + 1; k < d_size; ++k)
                values[i] -= std::conj(at(k, i)) * values[k];
            values[i] /= at(i, i).real();
        }
    }

private:
    Value& at(int row, int column) { return d_lower[row * d_size + column]; }

    std::vector<Value> d_lower;
    int d_size = 0;
};

} // namespace gr::isac::radar
