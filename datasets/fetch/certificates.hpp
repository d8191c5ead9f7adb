#pragma once

#include <string>

namespace eegsweep::datasets {

/// Where the trusted certificates are. Either may be empty, for none. If both are, libcurl's own choice
/// stands.
struct CertificateStore {
  std::string file, folder;
};

/// What SSL_CERT_FILE, CURL_CA_BUNDLE or SSL_CERT_DIR name, or else this distribution's usual file. A libcurl
/// that came with the program knows only the place of the machine that built it.
CertificateStore find_certificates();

}  // namespace eegsweep::datasets
