#include "host/methods/class_contrasts.hpp"

#include "kernels/groups.hpp"

namespace eegsweep::host {

std::vector<ClassContrast> class_contrasts(int classes, Contrasts kind) {
  if (classes == 2 || (kind == Contrasts::subsets && classes > kMostClassesInSubsets)) return {{0, {1}}};
  std::vector<ClassContrast> contrasts;
  for (int own = 0; own < classes; ++own) {
    std::vector<int> rest = kernels::sequence(classes);
    std::erase(rest, own);
    if (kind == Contrasts::against_rest) contrasts.push_back({own, rest});
    for (int other = own + 1; kind == Contrasts::pairs && other < classes; ++other)
      contrasts.push_back({own, {other}});
    for (int members = 1; kind == Contrasts::subsets && members < 1 << (classes - 1); ++members) {
      ClassContrast& contrast = contrasts.emplace_back(ClassContrast{own, {}});
      for (int k = 0; k < classes - 1; ++k) {
        if (((members >> k) & 1) != 0) contrast.others.push_back(rest[k]);
      }
    }
  }
  return contrasts;
}

Parameter multiclass_parameter() {
  return choice("multiclass", "how more than two classes are told apart",
                {{"joint", "one selection and one classifier on the features of each class against the rest"},
                 {"ovr", "a whole binary model for each class against the rest; the likeliest wins"},
                 {"pw", "a whole binary model for each pair of classes, and a vote"},
                 {"dc", "a chain of whole binary models, in which each class meets those after it"}});
}

Contrasts contrasts_for(const Settings& settings) {
  if (settings.is("multiclass", "pw") || settings.is("spatial", "csp-pairwise")) return Contrasts::pairs;
  return settings.is("multiclass", "dc") ? Contrasts::subsets : Contrasts::against_rest;
}

}  // namespace eegsweep::host
