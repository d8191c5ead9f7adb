#include "datasets/locks.hpp"

#include <H5Cpp.h>
#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>

namespace eegsweep::datasets {

bool supports_locks(const std::filesystem::path& path) {
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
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

H5::H5File open_hdf5(const std::filesystem::path& path, unsigned flags) {
  const H5::FileAccPropList access;
  // What eegsweep writes gets its name only when it is whole, and so needs no lock.
  H5Pset_file_locking(access.getId(), flags == H5F_ACC_RDONLY && supports_locks(path), true);
  return {path.string(), flags, H5::FileCreatPropList::DEFAULT, access};
}

}  // namespace eegsweep::datasets
