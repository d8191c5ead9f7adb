#include "host/methods/catalogue.hpp"

#include <algorithm>
#include <cmath>

#include "host/methods/registry.hpp"

namespace eegsweep::host {
namespace {

/// The settings that the baselines share with MOABB's benchmark.
Settings baseline(Settings settings) {
  const Settings shared{{"band", Interval{8, 32}}, {"estimator", "oas"}, {"normalize", "none"}};
  for (const auto& [key, value] : shared) {
    if (!settings.has(key)) settings.set(key, value);
  }
  return settings;
}

/// One CSP pair in each band of a bank.
Settings one_pair_a_band(const char* bank, Settings settings) {
  settings.set("bank", bank);
  settings.set("spatial", "csp");
  settings.set("pairs", 1.0);
  return settings;
}

std::vector<Method> papers_and_baselines() {
  return {
      {"csp", "log-variances of CSP pairs, SVM", "Ramoser et al. 2000", {{"spatial", "csp"}}},
      {"cssp",
       "CSP of the channels and a delayed copy of them, SVM",
       "Lemm et al. 2005",
       {{"spatial", "csp"}, {"embedding", "delay"}}},
      {"fbcsp",
       "CSP in six bands, the most informative features and their partners, SVM",
       "Kumar, Sharma & Tsunoda 2017, after Ang et al. 2008",
       {{"bank", "fbcsp"}, {"spatial", "csp"}, {"selector", "mi"}, {"features", 4.0}}},
      {"dfbcsp-fr", "CSP in the four bands of highest Fisher ratio at C3, SVM", "Thomas et al. 2009",
       one_pair_a_band("dfbcsp", {{"selector", "band-fisher"}})},
      {"dfbcsp-mi", "CSP in the four most informative bands, SVM", "Kumar, Sharma & Tsunoda 2017",
       one_pair_a_band("dfbcsp", {{"selector", "band-mi"}})},
      {"sbcsp", "CSP and an LDA score in each band, recursive elimination, SVM", "Novi et al. 2007",
       one_pair_a_band("sbcsp", {{"past_nyquist", "drop"},
                                 {"selector", "band-rfe"},
                                 {"top_bands", 10.0},
                                 {"reduction", "band-lda"}})},
      {"sfbcsp", "CSP in 17 bands, the Lasso's support, SVM", "Zhang et al. 2015",
       one_pair_a_band("sfbcsp", {{"selector", "lasso-support"}, {"lambda", kTuned}})},
      {"sblfb", "CSP in 17 bands, sparse Bayesian selection, SVM", "Zhang et al. 2017",
       one_pair_a_band("sfbcsp", {{"selector", "bayes"}})},
      {"idfbcsp", "the four most informative of twelve narrow bands and wide-band CSP and CSSP, LDA, SVM",
       "Kumar, Sharma & Tsunoda 2017",
       one_pair_a_band("idfbcsp",
                       {{"wide", "csp+cssp"}, {"selector", "band-mi"}, {"reduction", "band-lda"}})},
      {"tsm",
       "tangent vectors of trace-normalised covariances, SVM",
       "Barachant et al. 2012",
       {{"extractor", "tangent"}}},
      {"csp-tsm",
       "CSP log-variances and tangent vectors, Lasso, LDA, SVM",
       "Kumar, Mamun & Sharma 2017",
       {{"spatial", "csp"}, {"extractor", "logvar+tangent"}, {"selector", "lasso"}, {"reduction", "lda"}}},
      {"features-gnb",
       "38 features of each CSP signal, mRMR and Lasso, Gaussian naive Bayes",
       "Sreeja et al. 2017",
       {{"window", Interval{0, 2}},
        {"spatial", "csp"},
        {"pairs", 4.0},
        {"extractor", "signal"},
        {"selector", "mrmr+lasso"},
        {"classifier", "gnb"}}},
      {"dlcsp",
       "diagonally loaded CSP, RDA; fixed during online replay",
       "Lotte & Guan 2011; Costa et al. 2018",
       {{"spatial", "dlcsp"}, {"classifier", "rda"}, {"adapt", false}}},
      {"acsp",
       "dlcsp whose filters follow each sample during online replay",
       "Costa et al. 2018",
       {{"spatial", "acsp"}, {"classifier", "rda"}}},
      {"csp-lda", "the most discriminative CSP filters, LDA", "Blankertz et al. 2008",
       baseline({{"spatial", "csp-extremes"}, {"classifier", "lda"}})},
      {"csp-svm", "the most discriminative CSP filters, SVM", "Blankertz et al. 2008",
       baseline({{"spatial", "csp-extremes"}, {"standardize", false}})},
      {"mdm", "the nearest class mean", "Barachant et al. 2012",
       baseline({{"extractor", "distances"}, {"classifier", "nearest"}})},
      {"fgmdm", "the nearest class mean after geodesic filtering", "Barachant et al. 2010",
       baseline({{"extractor", "geodesic"}, {"classifier", "nearest"}})},
      {"knn", "the commonest class among the nearest training trials on the manifold", "Cover & Hart 1967",
       baseline({{"extractor", "votes"}, {"classifier", "nearest"}})},
      {"ts-lr", "tangent vectors, logistic regression", "Barachant et al. 2013",
       baseline({{"extractor", "tangent"}, {"classifier", "logistic"}})},
      {"ts-svm", "tangent vectors, SVM", "Barachant et al. 2013",
       baseline({{"extractor", "tangent"}, {"standardize", false}})},
      {"ts-el", "tangent vectors, elastic-net logistic regression", "Corsi et al. 2022",
       baseline({{"extractor", "tangent"}, {"classifier", "elastic-net"}})},
      {"fb-ts-lr",
       "tangent vectors in six bands, logistic regression",
       "Barachant et al. 2013",
       {{"bank", "fbcsp"},
        {"estimator", "oas"},
        {"normalize", "none"},
        {"extractor", "tangent"},
        {"classifier", "logistic"}}},
      {"acm-ts-svm", "tangent vectors of delay-embedded signals, SVM", "Carrara & Papadopoulo 2023",
       baseline({{"embedding", "takens"}, {"extractor", "tangent"}, {"standardize", false}})},
      {"logvar-lda", "log-variances of the channels, LDA", "Jayaram & Barachant 2018",
       baseline({{"estimator", "scm"}, {"classifier", "lda"}})},
  };
}

/// `csp` with another spatial filter, after which it is named.
Method variant(const char* spatial, const char* citation, const char* classifier = "svm") {
  const std::vector<Option>& stages = all_parameters().at("spatial").options;
  Method method{
      spatial, std::ranges::find(stages, spatial, &Option::name)->help, citation, {{"spatial", spatial}}};
  if (Value(classifier) != all_parameters().at("classifier").fallback)
    method.defaults.set("classifier", classifier);
  return method;
}

std::vector<Method> list_methods() {
  std::vector<Method> methods = papers_and_baselines();
  methods.insert(
      methods.end(),
      {
          variant("ccsp-count", "Kang et al. 2009"),
          variant("ccsp-kl", "Kang et al. 2009"),
          variant("glrcsp", "Lu et al. 2009"),
          variant("rcsp-a", "Lu et al. 2010", "set-vote"),
          variant("ssrcsp", "Lotte & Guan 2010"),
          variant("mcd-csp", "Yong et al. 2008"),
          variant("pruned-csp", "our own, after Sannelli et al. 2009"),
          variant("ssa-csp", "an approximation of Samek et al. 2011"),
          variant("trcsp", "Lotte & Guan 2011"),
          variant("wtrcsp", "Lotte & Guan 2011"),
          variant("icsp", "Blankertz et al. 2008"),
          variant("scsp", "Samek et al. 2012"),
          variant("csp-l1", "smoothed from Wang et al. 2012"),
          variant("csp-lp", "Park & Chung 2013"),
          variant("sscsp", "Samek et al. 2013"),
          variant("csssp", "Dornhege et al. 2006"),
          variant("spec-csp", "Tomioka et al. 2006"),
          variant("wavelet-csp", "Mousavi et al. 2011"),
          variant("wpd-csp", "Yang et al. 2016"),
          variant("scssp", "Aghaei et al. 2016"),
          variant("bssfo", "simplified from Suk & Lee 2013"),
          variant("prototype-csp", "Krauledat et al. 2007"),
          variant("csp-rank", "Wang et al. 2005"),
          variant("sparse-csp", "our own, after Yong et al. 2008 and Arvaneh et al. 2011"),
          variant("rce-csp", "our own, after Lal et al. 2004"),
          variant("riemann-select", "Barachant & Bonnet 2011"),
          variant("div-csp-kl", "Samek et al. 2014"),
          variant("div-csp-beta", "Samek et al. 2013"),
          variant("div-csp-bhattacharyya", "Brandl et al. 2015"),
          variant("div-csp-gamma", "Brandl et al. 2015"),
          variant("csp-pairwise", "Dornhege et al. 2004"),
          variant("csp-jad", "Grosse-Wentrup & Buss 2008"),
          {"csp-ovr",
           "CSP of each class against the rest; the same as csp",
           "Dornhege et al. 2004",
           {{"spatial", "csp"}}},
          {"ltcsp",
           "CSP of temporally local covariances, SVM",
           "Wang & Zheng 2008",
           {{"spatial", "csp"}, {"estimator", "local"}}},
          {"fbcsp-segments",
           "fbcsp in three parts of the window, with one selection over all",
           "Ang et al. 2012",
           {{"bank", "fbcsp"}, {"segments", 3.0}, {"spatial", "csp"}, {"selector", "mi"}, {"features", 4.0}}},
      });
  return methods;
}

}  // namespace

const std::vector<Method>& built_in_methods() {
  static const std::vector<Method> methods = list_methods();
  return methods;
}

std::vector<std::string> method_names() {
  std::vector<std::string> names;
  for (const Method& method : built_in_methods()) names.push_back(method.name);
  return names;
}

const Method* find_method(std::string_view name) {
  const auto outside = [](const char* kind, const char* summary) {
    return Method{kind,
                  summary,
                  "no built-in method",
                  {{"extractor", kind}, {"classifier", "given"}, {"normalize", "none"}}};
  };
  static const std::vector<Method> of_users{outside("model", "a scikit-learn estimator"),
                                            outside("predictions", "predictions that were made elsewhere")};
  for (const std::vector<Method>* methods : {&built_in_methods(), &of_users}) {
    if (const auto found = std::ranges::find(*methods, name, &Method::name); found != methods->end())
      return &*found;
  }
  return nullptr;
}

std::vector<Interval> evenly_spaced_bands(double from, double to, double width, double step) {
  // Rounded, so that a bank's 8.3 is the same band edge as one that was typed.
  const auto rounded = [](double hertz) { return std::round(hertz * 1e9) / 1e9; };
  std::vector<Interval> bands;
  for (int k = 0; rounded(from + k * step + width) <= to; ++k)
    bands.push_back({rounded(from + k * step), rounded(from + k * step + width)});
  return bands;
}

std::map<std::string, std::vector<Interval>> built_in_banks() {
  return {{"fbcsp", evenly_spaced_bands(4, 40, 6, 6)},
          {"dfbcsp", evenly_spaced_bands(6, 32, 4, 2)},
          {"idfbcsp", evenly_spaced_bands(4, 30, 4, 2)},
          {"sbcsp", evenly_spaced_bands(4, 54, 4, 2)},
          {"sfbcsp", evenly_spaced_bands(4, 40, 4, 2)}};
}

}  // namespace eegsweep::host
