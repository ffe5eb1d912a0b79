// Per-pixel formulas that the SIMD core and the CUDA kernels share. T is a float or a vector of floats.
//
// Include this inside a namespace that declares CC_INLINE and minimum, maximum, square_root and with_sign for T.
#pragma once

template <class T> CC_INLINE T clamp(T x, float low, float high) {
    return minimum(maximum(x, T{} + low), T{} + high);
}

// Rises from 0 to 1 with smooth_step(x) + smooth_step(1 - x) = 1, so that the weights of two opposite rays add to 1.
template <class T> CC_INLINE T smooth_step(T x) {
    const T t = clamp(x, 0.0F, 1.0F);
    return t * t * (3.0F - 2.0F * t);
}

// The half-angle formula brings the argument inside (-1, 1), where the series is good to 3e-5.
template <class T> CC_INLINE T arc_tangent(T x) {
    const T h = x / (1.0F + square_root(1.0F + x * x));
    const T s = h * h;
    return 2.0F * h * (0.9998660F + s * (-0.3302995F + s * (0.1801410F + s * (-0.0851330F + s * 0.0208351F))));
}

// Cosine weight times redundancy weight (Parker's on a short scan, a taper on an offset detector) over pixel pitch.
template <class T> CC_INLINE T ray_weight(const cc_view_filter& f, float column, T row) {
    const float u = f.u0 + f.du * column;
    const T v = f.v0 + f.dv * row;
    const T cosine = 1.0F / (f.du * square_root(1.0F + u * u + v * (v + 2.0F * f.skew * u)));
    const T tangent = (u + f.skew * v) / maximum(f.inward + f.inward_slope * v, T{} + 1e-3F);
    const float arc = f.since_start + f.until_end;
    if (arc > 0.0F) {
        const float overscan = arc - 3.14159265F;
        const T twice_fan = 2.0F * arc_tangent(tangent);
        const T tiny = T{} + 1e-6F;
        return cosine * smooth_step(f.since_start / maximum(overscan + twice_fan, tiny)) *
               smooth_step(f.until_end / maximum(overscan - twice_fan, tiny));
    }
    const float gain = f.taper_gain < 0.0F ? -f.taper_gain : f.taper_gain;
    const T shift = smooth_step((maximum(tangent, -tangent) - f.taper_start) * gain);
    return cosine * (0.5F + 0.5F * with_sign(shift, tangent * f.taper_gain));
}

// The profile of an extrapolated row at the fraction x of its length: the chord of an ellipse.
template <class T> CC_INLINE T tail_profile(T x, T bulge) {
    const T t = minimum(x, T{} + 1.0F);
    return square_root(maximum((1.0F - t) * (1.0F + bulge * t), T{}));
}

// Cubic Hermite interpolation between taps 2 and 3 of six. The slopes are steeper than Catmull-Rom's, which keeps
// the response flat to two thirds of the Nyquist frequency; constants and ramps are still reproduced exactly.
template <class T> CC_INLINE T interpolate(const T (&tap)[6], T t) {
    constexpr float kFar = 0.25F;
    constexpr float kNear = 0.5F + 2.0F * kFar;
    const T m0 = kNear * (tap[3] - tap[1]) - kFar * (tap[4] - tap[0]);
    const T m1 = kNear * (tap[4] - tap[2]) - kFar * (tap[5] - tap[1]);
    const T rise = tap[3] - tap[2];
    const T cubic = m0 + m1 - 2.0F * rise;
    return tap[2] + t * (m0 + t * (rise - m0 - cubic + t * cubic));
}

// Linear interpolation among the tail knots at a virtual row.
CC_INLINE float at_knots(const cc_view_filter& f, const float (&knots)[CC_TAIL_KNOTS], float row) {
    const float x = clamp(f.knot + f.knot_slope * row, 0.0F, static_cast<float>(CC_TAIL_KNOTS) - 1.001F);
    const int index = static_cast<int>(x);
    return knots[index] + (x - static_cast<float>(index)) * (knots[index + 1] - knots[index]);
}

// The outermost measured column of a virtual row, kept far enough inside for CC_EDGE_PIXELS to be read either way.
CC_INLINE int edge_column(const cc_row_edge& edge, float row, int width) {
    const float inner = CC_EDGE_PIXELS - 1;
    return static_cast<int>(clamp(edge.column + edge.slope * row, inner, static_cast<float>(width - 1) - inner));
}

// The weights of the four points that shape a cubic B-spline at the fraction t of a cell.
template <class T> CC_INLINE void spline_weights(T t, T (&weights)[4]) {
    const T rest = 1.0F - t;
    weights[0] = rest * rest * rest * (1.0F / 6);
    weights[3] = t * t * t * (1.0F / 6);
    weights[1] = 2.0F / 3 - t * t + 3.0F * weights[3];
    weights[2] = 1.0F - weights[0] - weights[1] - weights[3];
}

// Their derivatives by t.
template <class T> CC_INLINE void spline_slopes(T t, T (&slopes)[4]) {
    slopes[0] = -0.5F * (1.0F - t) * (1.0F - t);
    slopes[3] = 0.5F * t * t;
    slopes[1] = 3.0F * slopes[3] - 2.0F * t;
    slopes[2] = -slopes[0] - slopes[1] - slopes[3];
}

template <class T> CC_INLINE T spline_cell(const cc_spline& spline, int axis, T pixel) {
    const auto cells = static_cast<float>((axis == 0 ? spline.columns : spline.rows) - 3);
    return clamp(spline.origin[axis] + spline.step[axis] * pixel, 0.0F, cells * 0.999999F);
}

template <class T> CC_INLINE void catmull_rom_weights(T t, T (&weights)[4]) {
    weights[0] = -0.5F * t * (1.0F - t) * (1.0F - t);
    weights[3] = -0.5F * t * t * (1.0F - t);
    weights[1] = 1.0F + t * t * (1.5F * t - 2.5F);
    weights[2] = 1.0F - weights[0] - weights[1] - weights[3];
}

// How far a disc reaches along the row that lies `rise` pixels from its centre.
CC_INLINE int disc_reach(float radius, int rise) {
    return static_cast<int>(square_root(maximum(radius * radius - static_cast<float>(rise * rise), 0.0F)));
}

template <class T> struct alignas(sizeof(T) < 8 ? 8 : sizeof(T)) ComplexOf {
    T re;
    T im;

    CC_INLINE ComplexOf operator+(ComplexOf other) const {
        return {re + other.re, im + other.im};
    }

    CC_INLINE ComplexOf operator-(ComplexOf other) const {
        return {re - other.re, im - other.im};
    }

    CC_INLINE ComplexOf operator*(float gain) const {
        return {re * gain, im * gain};
    }
};
