// Lets the Python tests compare the statistics with SciPy's. Reads paired differences, and prints named
// figures.

#include <iomanip>
#include <iostream>
#include <iterator>

#include "reports/analysis/statistics.hpp"

int main() {
  using namespace eegsweep::reports;
  const std::vector<double> differences{std::istream_iterator<double>(std::cin), {}};
  std::cout << std::setprecision(17);
  for (const auto& [name, result] :
       {std::pair("t", paired_t_test(differences)), std::pair("wilcoxon", wilcoxon_test(differences)),
        std::pair("permutation", permutation_test(differences))})
    std::cout << name << ' ' << result.p << ' ' << result.p_greater << ' ' << result.effect << '\n';
  const auto [low, high] = confidence_interval(differences);
  std::cout << "interval " << low << ' ' << high << '\n';
}
