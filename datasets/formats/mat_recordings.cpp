// Tells the layouts of MAT files apart.

#include "datasets/formats/mat_value.hpp"
#include "datasets/formats/readers.hpp"

namespace eegsweep::datasets {

Recording open_mat(const std::filesystem::path& path, const ReadOptions& options) {
  const MatValue root = MatValue::read(path);
  if (root.has("EEG") ? root["EEG"].has("nbchan") : root.has("nbchan")) return open_eeglab(path, root);
  if (root.has("cnt") && root.has("nfo")) return open_berlin_mat(path, root, options);
  std::vector<std::string> fieldtrip = root.fields();
  std::erase_if(fieldtrip, [&](const std::string& name) {
    return !root[name].has("label") || !root[name].has("trial");
  });
  if (fieldtrip.size() > 1)
    throw FileError(path, "holds several FieldTrip structures, " + listed(fieldtrip) +
                              "; save each in a file of its own");
  if (!fieldtrip.empty()) return open_fieldtrip(path, root, fieldtrip.front(), options);
  if (root.has("label") && root.has("trial") && root.has("time"))
    return open_fieldtrip(path, root, "", options);
  if (root.has("data") && root["data"].size() > 0 && root["data"].at(0).has("trial"))
    return open_horizon(path, root["data"]);
  if (root.has("classlabel") || root.has("true_y"))
    throw FileError(path,
                    "holds a competition's true labels, and no signals; name the recording, and keep this "
                    "file beside it");
  return open_arrays(path, options);
}

}  // namespace eegsweep::datasets
