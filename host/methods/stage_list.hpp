#pragma once

// Every stage. To add one, write its file and list it here.

#include "host/methods/stages.hpp"

namespace eegsweep::host {

std::unique_ptr<TrialFilter> make_potato(const Settings& settings);
std::unique_ptr<TrialFilter> make_nearest_sources(const Settings& settings);
std::unique_ptr<TrialFilter> make_only_sources();
std::unique_ptr<TrialFilter> make_label_pruning(const Settings& settings);

StageEntry<SpatialFilter> csp_pairs_stage();
StageEntry<SpatialFilter> loaded_csp_stage();
StageEntry<SpatialFilter> adaptive_csp_stage();
StageEntry<SpatialFilter> pairwise_csp_stage();
std::vector<StageEntry<SpatialFilter>> joint_csp_stages();
std::vector<StageEntry<SpatialFilter>> borrowing_csp_stages();
std::vector<StageEntry<SpatialFilter>> multitask_csp_stages();
std::vector<StageEntry<SpatialFilter>> robust_csp_stages();
std::vector<StageEntry<SpatialFilter>> penalized_csp_stages();
std::vector<StageEntry<SpatialFilter>> subspace_csp_stages();
std::vector<StageEntry<SpatialFilter>> norm_csp_stages();
std::vector<StageEntry<SpatialFilter>> sparse_csp_stages();
std::vector<StageEntry<SpatialFilter>> spread_csp_stages();
std::vector<StageEntry<SpatialFilter>> divergence_csp_stages();
std::vector<StageEntry<SpatialFilter>> probabilistic_csp_stages();
std::vector<StageEntry<SpatialFilter>> learnt_spectra_stages();
std::vector<StageEntry<SpatialFilter>> sub_band_csp_stages();
std::vector<StageEntry<SpatialFilter>> particle_csp_stages();
std::vector<StageEntry<SpatialFilter>> prototype_csp_stages();
std::vector<StageEntry<SpatialFilter>> channel_selection_stages();
std::vector<StageEntry<SpatialFilter>> scalp_filter_stages();

StageEntry<Extractor> log_variance_stage();
StageEntry<Extractor> tangent_stage();
StageEntry<Extractor> log_variance_and_tangent_stage();
StageEntry<Extractor> class_distance_stage();
StageEntry<Extractor> geodesic_distance_stage();
StageEntry<Extractor> neighbour_votes_stage();
StageEntry<Extractor> signal_features_stage();
StageEntry<Extractor> dispersion_stage();
StageEntry<Extractor> median_deviation_stage();
StageEntry<Extractor> autoregression_stage();
StageEntry<Extractor> spectrogram_stage();
StageEntry<Extractor> region_power_stage();
StageEntry<Extractor> user_model_stage();
StageEntry<Extractor> predictions_stage();

StageEntry<Selector> information_selector_stage();
StageEntry<Selector> lasso_selector_stage();
StageEntry<Selector> lasso_support_stage();
StageEntry<Selector> bayes_support_stage();
StageEntry<Selector> informative_bands_stage();
StageEntry<Selector> fisher_bands_stage();
StageEntry<Selector> surviving_bands_stage();
StageEntry<Selector> exemplar_bands_stage();
StageEntry<Selector> jointly_informative_bands_stage();
StageEntry<Selector> jointly_informative_pairs_stage();
StageEntry<Selector> best_segment_stage();
StageEntry<Selector> surviving_channels_stage();
StageEntry<Selector> zero_norm_channels_stage();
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
StageEntry<Classifier> set_svm_stage();
StageEntry<Classifier> multiple_kernel_stage();
StageEntry<Classifier> parzen_bayes_stage();
StageEntry<Classifier> recalibrated_lda_stage();
StageEntry<Classifier> given_stage();

StageEntry<MatrixStep> eog_regression_stage();
StageEntry<MatrixStep> procrustes_analysis_stage();
StageEntry<MatrixStep> data_space_adaptation_stage();

/// The entry of a stage that may be left out.
template <class Stage>
StageEntry<Stage> absent_stage(const char* help) {
  return {{"none", help}, [](const Settings&) { return nullptr; }};
}

// These two name only the words of their keys that are steps. The keys are described in shared_keys.cpp.

inline std::vector<StageEntry<MatrixStep>> eog_stages() { return {eog_regression_stage()}; }

inline std::vector<StageEntry<MatrixStep>> transfer_stages() {
  return {procrustes_analysis_stage(), data_space_adaptation_stage()};
}

// The first of each further list is the fallback.

inline std::vector<StageEntry<SpatialFilter>> spatial_stages() {
  std::vector all{absent_stage<SpatialFilter>("the channels as they are"), csp_pairs_stage(),
                  loaded_csp_stage(), adaptive_csp_stage(), pairwise_csp_stage()};
  for (const auto family :
       {joint_csp_stages, borrowing_csp_stages, multitask_csp_stages, robust_csp_stages, penalized_csp_stages,
        subspace_csp_stages, norm_csp_stages, sparse_csp_stages, spread_csp_stages, divergence_csp_stages,
        probabilistic_csp_stages, learnt_spectra_stages, sub_band_csp_stages, particle_csp_stages,
        prototype_csp_stages, channel_selection_stages, scalp_filter_stages}) {
    for (StageEntry<SpatialFilter>& entry : family()) all.push_back(std::move(entry));
  }
  return all;
}

inline std::vector<StageEntry<Extractor>> extractor_stages() {
  return {log_variance_stage(),    tangent_stage(),           log_variance_and_tangent_stage(),
          class_distance_stage(),  geodesic_distance_stage(), neighbour_votes_stage(),
          signal_features_stage(), dispersion_stage(),        median_deviation_stage(),
          autoregression_stage(),  spectrogram_stage(),       region_power_stage(),
          user_model_stage(),      predictions_stage()};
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
          exemplar_bands_stage(),
          jointly_informative_bands_stage(),
          jointly_informative_pairs_stage(),
          best_segment_stage(),
          surviving_channels_stage(),
          zero_norm_channels_stage(),
          agreed_kinds_stage(),
          fixed_kinds_stage()};
}

inline std::vector<StageEntry<Classifier>> classifier_stages() {
  return {svm_stage(),
          lda_stage(),
          shrunk_lda_stage(),
          logistic_stage(),
          elastic_net_stage(),
          naive_bayes_stage(),
          rda_stage(),
          nearest_mean_stage(),
          set_vote_stage(),
          set_svm_stage(),
          multiple_kernel_stage(),
          parzen_bayes_stage(),
          recalibrated_lda_stage(),
          given_stage()};
}

}  // namespace eegsweep::host
