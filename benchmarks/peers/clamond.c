/* Two of the quartic steps of Clamond (2009), written so that the compiler calls libmvec's vector logarithm. */
#include <math.h>

static inline double step(double root, double a, double b) {
    double shifted = a + root, error = (log(shifted) + root - b) / (1 + shifted);
    return root - (1 + shifted + error / 2) * error * shifted / (1 + shifted + error * (1 + error / 3));
}

static inline double darcy(double a, double b) {
    double ratio = M_LN10 / 2 / step(step(b - 0.2, a, b), a, b);
    return ratio * ratio;
}

static inline double viscous_term(double re) { return log(re * (M_LN10 / 5.02)); }

void points(const double *re, const double *roughness, double *restrict out, long size) {
#pragma omp parallel for simd
    for (long i = 0; i < size; i++) out[i] = darcy(roughness[i] * re[i] * (M_LN10 / 18.574), viscous_term(re[i]));
}

/* A column's first logarithm serves all its rows. */
void grid(const double *re, const double *roughness, double *restrict out, long columns, long rows) {
    double viscous[columns];
    for (long i = 0; i < columns; i++) viscous[i] = viscous_term(re[i]);
#pragma omp parallel for
    for (long row = 0; row < rows; row++)
#pragma omp simd
        for (long i = 0; i < columns; i++)
            out[row * columns + i] = darcy(roughness[row] * re[i] * (M_LN10 / 18.574), viscous[i]);
}
