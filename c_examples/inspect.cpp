// Fits a solid to a scan, and checks the points against it: inspect SCAN TOLERANCE
#include <iostream>

#include "scanfit.hpp"

int main(int argc, char **argv) try {
    if (argc != 3) throw std::invalid_argument("usage: inspect SCAN TOLERANCE");
    scanfit::ContextOptions host;
    host.threads = -1;
    const auto context = scanfit::Context::create(host, [last = std::string()](const char *stage, double) mutable {
        if (std::exchange(last, stage) != stage) std::clog << stage << '\n';
        return true;
    });
    const auto cloud = scanfit::Cloud::read(context, argv[1]);

    scanfit::SplineOptions fit;
    scanfit::CompareOptions check;
    fit.tolerance = check.tolerance = std::stod(argv[2]);
    const auto spline = scanfit::Spline::fit(cloud, fit);
    const auto deviation = spline.compare(cloud.positions(), check);
    std::cout << spline.patch_count() << " patches, genus " << spline.report().genus << ", " << deviation.within
              << " of " << deviation.measured << " points within the tolerance\n";
} catch (const std::exception &error) {
    std::cerr << error.what() << '\n';
    return 1;
}
