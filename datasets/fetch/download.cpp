#include "datasets/fetch/download.hpp"

#include <curl/curl.h>
#include <fmt/format.h>
#include <openssl/evp.h>
#include <sys/file.h>

#include "datasets/fetch/certificates.hpp"
#include "datasets/formats/mat_value.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

std::string sha256_of(const std::filesystem::path& path) {
  const BinaryFile file(path);
  const std::string bytes = file.bytes(0, file.size());
  std::array<unsigned char, 32> sum{};
  EVP_Digest(bytes.data(), bytes.size(), sum.data(), nullptr, EVP_sha256(), nullptr);
  return fmt::format("{:02x}", fmt::join(sum, ""));
}

/// Why the file cannot be what its name says, or nothing. A server may answer with a page and call it
/// success.
std::string fault_in(const std::filesystem::path& path, const std::filesystem::path& name,
                     const std::string& sha256) {
  if (!sha256.empty()) return sha256_of(path) == sha256 ? "" : "its SHA-256 sum is not the published one";
  try {
    if (name.extension() != ".mat") return read_checksums(path).empty() ? "what came is no list of sums" : "";
    const BinaryFile file(path);
    if (file.bytes(0, 6) != "MATLAB") return "what came is no MAT file, but perhaps an error page";
    MatValue::read(path);
    return "";
  } catch (const FileError&) {
    return "what came is damaged or cut short";
  }
}

struct Transfer {
  const std::function<void(double)>& on_progress;
  curl_off_t had = 0;
  long status = 0;

  static int report(void* self, curl_off_t total, curl_off_t done, curl_off_t /*unused*/,
                    curl_off_t /*unused*/) {
    const auto* transfer = static_cast<const Transfer*>(self);
    if (total > 0)
      transfer->on_progress(static_cast<double>(transfer->had + done) /
                            static_cast<double>(transfer->had + total));
    return 0;
  }

  CURLcode append(const std::string& url, std::FILE* file) {
    const std::unique_ptr<CURL, decltype(&curl_easy_cleanup)> curl(curl_easy_init(), curl_easy_cleanup);
    if (!curl) throw std::bad_alloc();
    const auto set = [&](CURLoption option, auto value) { curl_easy_setopt(curl.get(), option, value); };
    set(CURLOPT_URL, url.c_str());
    set(CURLOPT_PROTOCOLS_STR, "http,https");
    set(CURLOPT_USERAGENT, "eegsweep");
    set(CURLOPT_FOLLOWLOCATION, 1L);
    set(CURLOPT_MAXREDIRS, 10L);
    set(CURLOPT_FAILONERROR, 1L);
    set(CURLOPT_CONNECTTIMEOUT, 30L);
    set(CURLOPT_LOW_SPEED_LIMIT, 1L);
    set(CURLOPT_LOW_SPEED_TIME, 60L);
    set(CURLOPT_RESUME_FROM_LARGE, had);
    set(CURLOPT_WRITEDATA, file);
    set(CURLOPT_NOPROGRESS, 0L);
    set(CURLOPT_XFERINFOFUNCTION, &report);
    set(CURLOPT_XFERINFODATA, this);
    const CertificateStore trusted = find_certificates();
    if (!trusted.file.empty() || !trusted.folder.empty()) {
      set(CURLOPT_CAINFO, trusted.file.empty() ? nullptr : trusted.file.c_str());
      if (!trusted.folder.empty()) set(CURLOPT_CAPATH, trusted.folder.c_str());
    }
    const CURLcode result = curl_easy_perform(curl.get());
    curl_easy_getinfo(curl.get(), CURLINFO_RESPONSE_CODE, &status);
    return std::fflush(file) == 0 ? result : CURLE_WRITE_ERROR;
  }
};

}  // namespace

bool download(const std::string& url, const std::filesystem::path& target, const std::string& sha256,
              const std::function<void(double)>& on_progress) {
  namespace fs = std::filesystem;
  if (fs::exists(target) && fault_in(target, target, sha256).empty()) return false;
  const fs::path partial = target.string() + ".partial";
  std::error_code ignored;
  fs::create_directories(target.parent_path(), ignored);
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(partial.c_str(), "abe"), std::fclose);
  if (!file) throw FileError(partial, "cannot be written; choose another folder with --to");
  if (flock(fileno(file.get()), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
    throw FileError(partial, "is being fetched by another process; wait for it");

  constexpr int kAttempts = 3;
  std::string cause;
  for (int attempt = 0; attempt < kAttempts; ++attempt) {
    Transfer transfer{on_progress, static_cast<curl_off_t>(fs::file_size(partial))};
    const CURLcode result = transfer.append(url, file.get());
    const bool cannot_resume = result == CURLE_RANGE_ERROR || transfer.status == 416;
    const std::string fault = result == CURLE_OK ? fault_in(partial, target, sha256) : "";
    if (result == CURLE_OK && !cannot_resume && fault.empty()) {
      fs::rename(partial, target);
      return true;
    }
    cause = transfer.status >= 400        ? fmt::format("the server answers {}", transfer.status)
            : result == CURLE_OK          ? fault
            : result == CURLE_WRITE_ERROR ? "the disk is full"
                                          : curl_easy_strerror(result);
    if (result == CURLE_PEER_FAILED_VERIFICATION || result == CURLE_SSL_CACERT_BADFILE)
      cause = "the server's certificate cannot be verified (SSL_CERT_FILE may name a file of trusted ones)";
    if (result == CURLE_OK || cannot_resume) fs::resize_file(partial, 0);
  }
  throw std::runtime_error(fmt::format(
      "{}: cannot be fetched, as {}; run the same command again to go on, or name another --mirror", url,
      cause));
}

std::map<std::string, std::string> read_checksums(const std::filesystem::path& path) {
  const std::string text = read_text_file(path);
  std::map<std::string, std::string> sums;
  for (const std::string_view line : split(text, '\n')) {
    const std::vector<std::string_view> words = words_of(line, " \t*");
    if (words.size() == 2 && words[0].size() == 64)
      sums[std::filesystem::path(words[1]).lexically_normal().string()] = lower_case(words[0]);
  }
  return sums;
}

}  // namespace eegsweep::datasets
