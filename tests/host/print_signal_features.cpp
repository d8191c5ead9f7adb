// Lets the Python tests compare each feature with other libraries. Reads a sampling rate and then one
// signal's samples, and prints each feature's name and value.

#include <iomanip>
#include <iostream>
#include <iterator>

#include "host/learning/signal_features.hpp"

int main() {
  using namespace eegsweep::host;
  double sfreq = 0;
  std::cin >> sfreq;
  const std::vector<double> samples{std::istream_iterator<double>(std::cin), {}};
  const Matrix features =
      SignalFeatures(std::ssize(samples), sfreq)(Matrix::Map(samples.data(), 1, std::ssize(samples)));
  for (Index k = 0; k < features.size(); ++k)
    std::cout << kSignalFeatureNames.at(k) << ' ' << std::setprecision(17) << features(k) << '\n';
}
