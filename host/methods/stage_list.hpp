#pragma once

// Every stage. To add one, write its file and list it here.

#include "host/methods/stages.hpp"

namespace eegsweep::host {

StageEntry<SpatialFilter> csp_pairs_stage();
StageEntry<SpatialFilter> csp_extremes_stage();
StageEntry<SpatialFilter> loaded_csp_stage();
StageEntry<SpatialFilter> adaptive_csp_stage();
StageEntry<SpatialFilter> pairwise_csp_stage();
StageEntry<SpatialFilter> joint_csp_stage();
StageEntry<SpatialFilter> prototype_csp_stage();
std::vector<StageEntry<SpatialFilter>> borrowing_csp_stages();
std::vector<StageEntry<SpatialFilter>> robust_csp_stages();
std::vector<StageEntry<SpatialFilter>> penalized_csp_stages();
std::vector<StageEntry<SpatialFilter>> subspace_csp_stages();
std::vector<StageEntry<SpatialFilter>> climbing_csp_stages();
std::vector<StageEntry<SpatialFilter>> learnt_spectra_stages();
std::vector<StageEntry<SpatialFilter>> sub_band_csp_stages();
std::vector<StageEntry<SpatialFilter>> channel_selection_stages();

StageEntry<Extractor> log_variance_stage();
StageEntry<Extractor> tangent_stage();
StageEntry<Extractor> log_variance_and_tangent_stage();
StageEntry<Extractor> class_distance_stage();
StageEntry<Extractor> geodesic_distance_stage();
StageEntry<Extractor> neighbour_votes_stage();
StageEntry<Extractor> signal_features_stage();
StageEntry<Extractor> user_model_stage();
StageEntry<Extractor> predictions_stage();

StageEntry<Selector> information_selector_stage();
StageEntry<Selector> lasso_selector_stage();
StageEntry<Selector> lasso_support_stage();
StageEntry<Selector> bayes_support_stage();
StageEntry<Selector> informative_bands_stage();
StageEntry<Selector> fisher_bands_stage();
StageEntry<Selector> surviving_bands_stage();
StageEntry<Selector> agreed_kinds_stage();
StageEntry<Selector> fixed_kinds_stage();

StageEntry<Classifier> svm_stage();
StageEntry<Classifier> lda_stage();
StageEntry<Classifier> shrunk_lda_stage();
StageEntry<Classifier> logistic_stage();
StageEntry<Classifier> elastic_net_stage();
StageEntry<Classifier> naive_bayes_stage();
StageEntry<Classifier> rda_stage();
StageEntry<Classifier> nearest_mean_stage();
StageEntry<Classifier> set_vote_stage();
StageEntry<Classifier> given_stage();

/// The entry of a stage that may be left out.
template <class Stage>
StageEntry<Stage> absent_stage(const char* help) {
  return {{"none", help}, [](const Settings&) { return nullptr; }};
}

// The first of each list is the fallback.

inline std::vector<StageEntry<SpatialFilter>> spatial_stages() {
  std::vector all{absent_stage<SpatialFilter>("the channels as they are"),
                  csp_pairs_stage(),
                  csp_extremes_stage(),
                  loaded_csp_stage(),
                  adaptive_csp_stage(),
                  pairwise_csp_stage(),
                  joint_csp_stage(),
                  prototype_csp_stage()};
  for (const auto family :
       {borrowing_csp_stages, robust_csp_stages, penalized_csp_stages, subspace_csp_stages,
        climbing_csp_stages, learnt_spectra_stages, sub_band_csp_stages, channel_selection_stages}) {
    for (StageEntry<SpatialFilter>& entry : family()) all.push_back(std::move(entry));
  }
  return all;
}

inline std::vector<StageEntry<Extractor>> extractor_stages() {
  return {log_variance_stage(),    tangent_stage(),           log_variance_and_tangent_stage(),
          class_distance_stage(),  geodesic_distance_stage(), neighbour_votes_stage(),
          signal_features_stage(), user_model_stage(),        predictions_stage()};
}

inline std::vector<StageEntry<Selector>> selector_stages() {
  return {absent_stage<Selector>("every feature is kept"),
          information_selector_stage(),
          lasso_selector_stage(),
          lasso_support_stage(),
          bayes_support_stage(),
          informative_bands_stage(),
          fisher_bands_stage(),
          surviving_bands_stage(),
          agreed_kinds_stage(),
          fixed_kinds_stage()};
}

inline std::vector<StageEntry<Classifier>> classifier_stages() {
  return {svm_stage(),         lda_stage(), shrunk_lda_stage(),   logistic_stage(), elastic_net_stage(),
          naive_bayes_stage(), rda_stage(), nearest_mean_stage(), set_vote_stage(), given_stage()};
}

}  // namespace eegsweep::host
