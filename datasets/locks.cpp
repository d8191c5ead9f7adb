#include "datasets/locks.hpp"

#include <H5Cpp.h>
#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>

namespace eegsweep::datasets {
namespace {

/// Closes the descriptor. A file that could not be opened says nothing against locks.
bool grants_locks(int descriptor) {
  if (descriptor < 0) return true;
  // A lock that someone else holds shows that there are locks.
  const auto works = [](int result) { return result == 0 || errno == EWOULDBLOCK || errno == EACCES; };
  struct flock whole{};
  whole.l_type = F_RDLCK;
  // HDF5 takes the first kind, and SQLite the second.
  const bool supported =
      works(flock(descriptor, LOCK_SH | LOCK_NB)) && works(fcntl(descriptor, F_SETLK, &whole));
  close(descriptor);
  return supported;
}

}  // namespace

bool supports_locks_in(const std::filesystem::path& folder) {
  // NFS and Lustre lock a folder locally even where they refuse to lock a file. The probe is a file of its
  // own, because closing any descriptor of a file drops the process's locks on it.
  std::string probe = (folder / ".eegsweep-lock-XXXXXX").string();
  const int descriptor = mkostemp(probe.data(), O_CLOEXEC);
  const bool supported = grants_locks(descriptor);
  if (descriptor >= 0) unlink(probe.c_str());
  return supported;
}

H5::H5File open_hdf5(const std::filesystem::path& path) {
  const H5::FileAccPropList access;
  const bool locks = grants_locks(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  H5Pset_file_locking(access.getId(), locks, true);
  return {path.string(), H5F_ACC_RDONLY, H5::FileCreatPropList::DEFAULT, access};
}

}  // namespace eegsweep::datasets
