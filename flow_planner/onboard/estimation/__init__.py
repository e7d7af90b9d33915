"""From late, sparse or wrong measurements to the present pose, and the evidence against it."""
