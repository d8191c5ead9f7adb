#include "datasets/own_outputs.hpp"

#include <H5Cpp.h>

#include <algorithm>
#include <fstream>

#include "datasets/file_error.hpp"
#include "datasets/locks.hpp"
#include "datasets/recording.hpp"

namespace eegsweep::datasets {
namespace {

std::string start_of_file(const std::filesystem::path& path) {
  constexpr int kBytes = 64;
  std::string start(kBytes, '\0');
  std::ifstream(path, std::ios::binary).read(start.data(), kBytes);
  return start;
}

constexpr std::string_view kFoldsHeading = "fold,role,trial,file,";

bool is_own_table(const std::string& start) {
  constexpr std::string_view kHeadings[] = {kFoldsHeading, "dataset,subject,session,config,",
                                            "file,onset,predicted,", "method,config,backend,",
                                            "fold,trial,predicted"};
  return std::ranges::any_of(kHeadings, [&](std::string_view heading) { return start.starts_with(heading); });
}

OwnOutput kind_of_hdf5(const std::filesystem::path& path) {
  const std::scoped_lock lock(hdf5_mutex());
  H5::Exception::dontPrint();
  try {
    const H5::H5File file = open_hdf5(path);
    if (file.attrExists("derived")) return OwnOutput::derived_trials;
    if (file.nameExists("data")) return OwnOutput::none;
    const bool is_model = file.attrExists("checksum") && file.nameExists("configuration");
    return is_model || file.nameExists("evaluations") ? OwnOutput::no_recording : OwnOutput::none;
  } catch (const H5::Exception&) {
    return OwnOutput::none;
  } catch (const FileError&) {
    return OwnOutput::none;
  }
}

}  // namespace

OwnOutput kind_of_own_output(const std::filesystem::path& path) {
  const std::filesystem::path folder = path.parent_path();
  if (folder.filename() == "report-exports") return OwnOutput::no_recording;
  const std::string start = start_of_file(path);
  if (!start.starts_with("\x89HDF")) return is_own_table(start) ? OwnOutput::no_recording : OwnOutput::none;

  // The trials of release 0.2 have no attribute that marks them.
  if (path.filename().string().starts_with("trials-") &&
      start_of_file(folder / "folds.csv").starts_with(kFoldsHeading))
    return OwnOutput::derived_trials;
  return kind_of_hdf5(path);
}

}  // namespace eegsweep::datasets
