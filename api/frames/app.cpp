#include "scanfit.hpp"

int main() {
    const auto points = scanfit::Cloud::read(scanfit::Context::create(), "scan.ply").positions();
    EXAMPLE
}
