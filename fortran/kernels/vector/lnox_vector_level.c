/* The widest vector code that this processor and its operating system can run: Fortran cannot ask. */
int lnox_vector_level(void)
{
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl"))
        return 2;
    return __builtin_cpu_supports("avx2") ? 1 : 0;
}
