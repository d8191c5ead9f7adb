#pragma once

#include "host/methods/spatial/csp.hpp"

namespace eegsweep::host {

/// CSP of class means that are shrunk toward a scaled identity (Lotte & Guan 2011).
class LoadedCsp : public PairedCsp {
 public:
  static Parameter loading_parameter();

  explicit LoadedCsp(const Settings& settings);

  SpatialFit fit(const Problems& problems) const override { return loaded_means(problems).solve(problems); }
  bool needs_kurtosis() const override { return loading_.rule == kernels::Shrinkage::Rule::ledoit_wolf; }

 protected:
  OneVersusRest loaded_means(const Problems& problems) const;

 private:
  kernels::Shrinkage loading_;
};

}  // namespace eegsweep::host
