// The buffers of chain.c: the forms of one layer's neurons, side by side.
#ifndef NFL_PANEL_H
#define NFL_PANEL_H

// A buffer has an entry for each neuron of the widest layer, unless it says otherwise.
typedef struct {
    int capacity;      // the variables that the rows have room for
    double *rows;      // row 0 has the centres, and row 1 + s the coefficients of variable s
    double *next_rows; // a layer writes here, and the two swap
    double *error;
    double *remainder; // what smooth neurons have left out; it follows `error` in memory
    double *size;
    double *lo;
    double *hi;

    double *incoming; // two rows: the error and the remainder that enter a layer
    double *spread;   // how far the variables move each neuron from its centre
    double *offset;   // of each smooth neuron's band
    double *slope;    // by which each neuron has been multiplied

    // Lists of neurons.
    int *live;    // those that are not surely zero, after a ReLU
    int *pending; // those with a new symbol, which no row holds yet
    int *open;    // the ReLUs whose argument may have either sign
} Panel;

#endif
