// Circular convolution of 2 * kLanes real rows at once with a real, even kernel.
//
// Each lane carries one row as the real part and another as the imaginary part, so the FFT needs no shuffles. The
// forward transform leaves its result in bit-reversed order and the inverse one starts from there. The recursion is
// depth first: all but the outer stages run in the level-1 cache.
#pragma once

#include "simd.h"

namespace cardiac::CC_TARGET {

using Complex = ComplexOf<Floats>;

CC_INLINE Complex turn(Complex a, const float* w) {
    return {a.re * w[0] - a.im * w[1], a.im * w[0] + a.re * w[1]};
}

CC_INLINE Complex turn_back(Complex a, const float* w) {
    return {a.re * w[0] + a.im * w[1], a.im * w[0] - a.re * w[1]};
}

CC_INLINE void forward_butterfly(Complex& a, Complex& b, Complex& c, Complex& d) {
    const Complex even_sum = a + c;
    const Complex even_difference = a - c;
    const Complex odd_sum = b + d;
    const Complex odd_difference{b.im - d.im, d.re - b.re};
    a = even_sum + odd_sum;
    b = even_sum - odd_sum;
    c = even_difference + odd_difference;
    d = even_difference - odd_difference;
}

CC_INLINE void inverse_butterfly(Complex& a, Complex& b, Complex& c, Complex& d) {
    const Complex even_sum = a + b;
    const Complex odd_sum = a - b;
    const Complex even_difference = c + d;
    const Complex odd_difference{d.im - c.im, c.re - d.re};
    a = even_sum + even_difference;
    c = even_sum - even_difference;
    b = odd_sum + odd_difference;
    d = odd_sum - odd_difference;
}

// The innermost stages with the multiplication between them, in registers.
template <int Size> CC_INLINE void convolve_leaf(Complex* x, const float* response) {
    constexpr int kQuarter = Size / 4;
    constexpr float kRoot = 0.70710678F;
    constexpr float kEighths[3][2] = {{0.0F, -1.0F}, {kRoot, -kRoot}, {-kRoot, -kRoot}};
    Complex v[Size];
    for (int n = 0; n < Size; ++n) {
        v[n] = x[n];
    }
    for (int n = 0; n < kQuarter; ++n) {
        forward_butterfly(v[n], v[n + kQuarter], v[n + 2 * kQuarter], v[n + 3 * kQuarter]);
    }
    for (int part = 0; part < 4; ++part) {
        if constexpr (Size == 4) {
            v[part] = v[part] * response[part];
        } else {
            const Complex odd = part == 0 ? v[1] : turn(v[2 * part + 1], kEighths[part - 1]);
            const Complex sum = (v[2 * part] + odd) * response[2 * part];
            const Complex difference = (v[2 * part] - odd) * response[2 * part + 1];
            v[2 * part] = sum + difference;
            v[2 * part + 1] = part == 0 ? sum - difference : turn_back(sum - difference, kEighths[part - 1]);
        }
    }
    for (int n = 0; n < kQuarter; ++n) {
        inverse_butterfly(v[n], v[n + kQuarter], v[n + 2 * kQuarter], v[n + 3 * kQuarter]);
    }
    for (int n = 0; n < Size; ++n) {
        x[n] = v[n];
    }
}

// `response` is in bit-reversed order; twiddles[n * stride] is exp(-2 pi i n / size), with size at least 16.
inline void convolve(Complex* x, int size, const float* response, const float* twiddles, int64_t stride) {
    const int quarter = size / 4;
    for (int n = 0; n < quarter; ++n) {
        Complex a = x[n];
        Complex b = x[n + quarter];
        Complex c = x[n + 2 * quarter];
        Complex d = x[n + 3 * quarter];
        forward_butterfly(a, b, c, d);
        x[n] = a;
        x[n + quarter] = turn(b, twiddles + 2 * stride * n);
        x[n + 2 * quarter] = turn(c, twiddles + stride * n);
        x[n + 3 * quarter] = turn(d, twiddles + 3 * stride * n);
    }
    for (int first = 0; first < size; first += quarter) {
        if (quarter == 4) {
            convolve_leaf<4>(x + first, response + first);
        } else if (quarter == 8) {
            convolve_leaf<8>(x + first, response + first);
        } else {
            convolve(x + first, quarter, response + first, twiddles, 4 * stride);
        }
    }
    for (int n = 0; n < quarter; ++n) {
        Complex a = x[n];
        Complex b = turn_back(x[n + quarter], twiddles + 2 * stride * n);
        Complex c = turn_back(x[n + 2 * quarter], twiddles + stride * n);
        Complex d = turn_back(x[n + 3 * quarter], twiddles + 3 * stride * n);
        inverse_butterfly(a, b, c, d);
        x[n] = a;
        x[n + quarter] = b;
        x[n + 2 * quarter] = c;
        x[n + 3 * quarter] = d;
    }
}

} // namespace cardiac::CC_TARGET
