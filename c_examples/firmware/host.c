/* A desktop as the board, to compare results with. */
#include <stdio.h>

#include "board.h"

void print(const char *text) { fputs(text, stdout); }
