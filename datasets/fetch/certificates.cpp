#include "datasets/fetch/certificates.hpp"

#include <cstdlib>
#include <filesystem>

#include "datasets/file_error.hpp"

namespace eegsweep::datasets {
namespace {

/// Empty if the variable is not set.
std::string path_in_variable(const char* variable) {
  const char* value = std::getenv(variable);
  return value != nullptr ? value : "";
}

}  // namespace

CertificateStore find_certificates() {
  std::error_code ignored;
  const std::string folder = path_in_variable("SSL_CERT_DIR");
  for (const char* variable : {"SSL_CERT_FILE", "CURL_CA_BUNDLE"}) {
    const std::string file = path_in_variable(variable);
    if (file.empty()) continue;
    if (std::filesystem::is_regular_file(file, ignored)) return {file, folder};
    throw FileError(file, std::string("is no file of certificates, but ") + variable +
                              " names it; correct or unset that variable");
  }

  // Those of Debian and Arch, of RHEL, Rocky and Fedora, of SUSE, and of Alpine.
  for (const char* file :
       {"/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt",
        "/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem", "/etc/ssl/ca-bundle.pem", "/etc/ssl/cert.pem"}) {
    if (std::filesystem::is_regular_file(file, ignored)) return {file, folder};
  }
  return {"", folder};
}

}  // namespace eegsweep::datasets
