// Extrapolates, weights and filters the rows of a rectified view. A block takes two rows as one complex signal.
//
// The forward transform leaves its result in bit-reversed order, the response is stored in that order, and the inverse
// transform starts from there, so nothing is ever permuted.
#include "device.cuh"

namespace {

using Complex = ComplexOf<float>;

// Multiplies by twiddle n, or with sign -1 by its conjugate.
CC_INLINE Complex turn(Complex a, const float* twiddles, int n, float sign) {
    const float re = __ldg(twiddles + 2 * n);
    const float im = sign * __ldg(twiddles + 2 * n + 1);
    return {a.re * re - a.im * im, a.im * re + a.re * im};
}

CC_INLINE int padded(int n) {
    return n + static_cast<int>(static_cast<unsigned>(n) / CC_FFT_PADDING);
}

struct Tail {
    int column;
    float value;
    float inverse_length;
    float bulge;

    CC_INLINE float at(int distance) const {
        return value * tail_profile(static_cast<float>(distance) * inverse_length, bulge);
    }
};

CC_INLINE Tail find_tail(const cc_filter_arguments& a, const cc_row_edge& edge, int inward, const float* line,
                         float row) {
    const int column = edge_column(edge, row, a.layout.width);
    float sum = 0.0F;
    CC_UNROLL
    for (int n = 0; n < CC_EDGE_PIXELS; ++n) {
        sum += __ldg(line + column + inward * n);
    }
    return {column, sum / static_cast<float>(CC_EDGE_PIXELS),
            1.0F / maximum(at_knots(a.filter, edge.length, row), 1.0F), at_knots(a.filter, edge.bulge, row)};
}

// Column c goes to element c + extension of the real (part 0) or imaginary (part 1) half of the signal.
CC_INLINE void load_row(const cc_filter_arguments& a, int row, int part, Complex* signal) {
    const float* line = a.input + row * a.layout.width;
    const auto r = static_cast<float>(row);
    const Tail left = find_tail(a, a.filter.left, 1, line, r);
    const Tail right = find_tail(a, a.filter.right, -1, line, r);
    for (int n = static_cast<int>(threadIdx.x); n < a.layout.fft_size; n += CC_FILTER_THREADS) {
        const int column = n - a.layout.extension;
        float value = 0.0F;
        if (column < a.layout.width + a.layout.extension) {
            value = column < left.column    ? left.at(left.column - column)
                    : column > right.column ? right.at(column - right.column)
                                            : __ldg(line + column);
            value *= ray_weight(a.filter, static_cast<float>(column), r);
        }
        (part == 0 ? signal[padded(n)].re : signal[padded(n)].im) = value;
    }
}

// Two radix-2 stages at once, on all parts of length 4 * quarter.
template <bool Forward> CC_INLINE void stage(Complex* x, int size, int quarter, const float* twiddles) {
    const int stride = size / (4 * quarter);
    for (int t = static_cast<int>(threadIdx.x); t < size / 4; t += CC_FILTER_THREADS) {
        const int n = t & (quarter - 1);
        const int first = 4 * (t - n) + n;
        Complex& a = x[padded(first)];
        Complex& b = x[padded(first + quarter)];
        Complex& c = x[padded(first + 2 * quarter)];
        Complex& d = x[padded(first + 3 * quarter)];
        if constexpr (Forward) {
            const Complex even_sum = a + c;
            const Complex even_difference = a - c;
            const Complex odd_sum = b + d;
            const Complex odd_difference{b.im - d.im, d.re - b.re};
            a = even_sum + odd_sum;
            b = turn(even_sum - odd_sum, twiddles, 2 * n * stride, 1.0F);
            c = turn(even_difference + odd_difference, twiddles, n * stride, 1.0F);
            d = turn(even_difference - odd_difference, twiddles, 3 * n * stride, 1.0F);
        } else {
            const Complex second = turn(b, twiddles, 2 * n * stride, -1.0F);
            const Complex third = turn(c, twiddles, n * stride, -1.0F);
            const Complex fourth = turn(d, twiddles, 3 * n * stride, -1.0F);
            const Complex even_sum = a + second;
            const Complex odd_sum = a - second;
            const Complex even_difference = third + fourth;
            const Complex odd_difference{fourth.im - third.im, third.re - fourth.re};
            a = even_sum + even_difference;
            c = even_sum - even_difference;
            b = odd_sum + odd_difference;
            d = odd_sum - odd_difference;
        }
    }
    __syncthreads();
}

CC_INLINE void filter_two_rows(const cc_filter_arguments& a, Complex* x) {
    const int size = a.layout.fft_size;
    const int row = 2 * static_cast<int>(blockIdx.x);
    load_row(a, row, 0, x);
    load_row(a, row + 1, 1, x);
    __syncthreads();

    int length = size;
    for (; length >= 4; length /= 4) {
        stage<true>(x, size, length / 4, a.tables + size);
    }
    // An odd power of two leaves one radix-2 stage each way, which is done here round the multiplication.
    for (int n = 2 * static_cast<int>(threadIdx.x); n < size; n += 2 * CC_FILTER_THREADS) {
        const Complex even = x[padded(n)];
        const Complex odd = x[padded(n + 1)];
        const Complex first = (length == 2 ? even + odd : even) * __ldg(a.tables + n);
        const Complex second = (length == 2 ? even - odd : odd) * __ldg(a.tables + n + 1);
        x[padded(n)] = length == 2 ? first + second : first;
        x[padded(n + 1)] = length == 2 ? first - second : second;
    }
    __syncthreads();
    for (; length < size; length *= 4) {
        stage<false>(x, size, length, a.tables + size);
    }

    for (int column = static_cast<int>(threadIdx.x); column < a.layout.width; column += CC_FILTER_THREADS) {
        const Complex value = x[padded(column + a.layout.extension)];
        a.output[row * a.layout.width + column] = value.re;
        a.output[(row + 1) * a.layout.width + column] = value.im;
    }
}

} // namespace

CC_KERNEL(CC_FILTER_THREADS, 2, ramp_filter, cc_filter_arguments) {
    filter_two_rows(a, shared_memory<Complex>());
}

CC_KERNEL(CC_FILTER_THREADS, 2, ramp_filter_long_rows, cc_filter_arguments) {
    filter_two_rows(a, reinterpret_cast<Complex*>(a.scratch) + int64_t{blockIdx.x} * padded(a.layout.fft_size));
}
