/* The least that a C model does to get lightning NO. The storm is made up. */
#include <lnox.h>
#include <stdio.h>

enum { COLUMNS = 4, ROWS = 3, LAYERS = 5 };

int main(void)
{
    const double sigma[LAYERS + 1] = {1.0, 0.9, 0.7, 0.5, 0.25, 0.0};
    double strikes[ROWS][COLUMNS] = {{0.0}}, no[LAYERS][ROWS][COLUMNS], total = 0.0;
    lnox_model *lightning = lnox_create();
    if (!lightning)
        return 1;

    strikes[1][1] = 0.25;
    int failed = lnox_init(lightning, COLUMNS, ROWS, LAYERS, "hnldn", "cmaq", NULL)
        || lnox_set_double(lightning, "sigma", sigma, LAYERS + 1)
        || lnox_set_value(lightning, "top_pressure", 5000.0)
        || lnox_set_value(lightning, "cell_area", 144.0)
        || lnox_set_value(lightning, "iccg", 3.0)
        || lnox_set_value(lightning, "ocean_factor", 1.0)
        || lnox_read_environment(lightning)
        /* Whenever the inputs change: */
        || lnox_set_value(lightning, "surface_pressure", 98000.0)
        || lnox_set_double(lightning, "cg_density", &strikes[0][0], ROWS * COLUMNS)
        || lnox_emit_double(lightning, &no[0][0][0], NULL);

    if (failed) {
        fprintf(stderr, "%s\n", lnox_message(lightning));
    } else {
        for (int layer = 0; layer < LAYERS; layer++)
            total += no[layer][1][1];
        printf("NO: %.3f mol/s\n", total);
    }
    lnox_destroy(lightning);
    return failed;
}
