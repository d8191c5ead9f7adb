#pragma once

// The HDF5 file of a model. docs/models.md gives its layout.

#include "host/model/model.hpp"

namespace eegsweep::host {

/// Refuses a path that exists and is no model file.
void check_replaceable_by_model(const std::filesystem::path& path);

/// Of the numbers that a pipeline needs to classify, at eight bytes each.
double model_bytes(const FittedPipeline& pipeline);

/// The file appears whole or not at all, and replaces only another model.
void save_model(const FittedModel& model, const std::filesystem::path& path);

/// Refuses another kind of file, a later format version, and any content that differs from what was saved.
FittedModel load_model(const std::filesystem::path& path);

}  // namespace eegsweep::host
