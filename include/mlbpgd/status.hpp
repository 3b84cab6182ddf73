// Errors as values. The library never throws, prints or exits.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <utility>

namespace mlbpgd {

enum class Error {
  none,
  invalid_argument,     ///< An option or an input that cannot be used.
  shape_mismatch,       ///< Arrays that do not fit each other or the plan.
  workspace_too_small,  ///< The caller's buffer, or the memory budget.
  out_of_resources,     ///< The system refused memory or a thread.
  callback_failed,      ///< A caller's function reported a failure.
};

/// Success, or an error with a message that names its cause. True on success.
class Status {
 public:
  Status() = default;
  Status(Error error, const char* message) : error_(error) {
    for (std::size_t i = 0; i + 1 < message_.size() && message[i] != '\0'; ++i) {
      message_[i] = message[i];
    }
  }

  explicit operator bool() const { return error_ == Error::none; }
  Error error() const { return error_; }
  const char* message() const { return message_.data(); }

 private:
  Error error_ = Error::none;
  std::array<char, 252> message_{};
};

/// A value, or the reason why there is none. Test it before using * or ->.
template <class Value>
class [[nodiscard]] Result {
 public:
  Result(Value value) : value_(std::move(value)) {}
  Result(const Status& failure) : status_(failure) {}

  explicit operator bool() const { return value_.has_value(); }
  const Status& status() const { return status_; }
  const char* message() const { return status_.message(); }

  Value& operator*() { return *value_; }
  const Value& operator*() const { return *value_; }
  Value* operator->() { return &*value_; }
  const Value* operator->() const { return &*value_; }

 private:
  std::optional<Value> value_;
  Status status_;
};

}  // namespace mlbpgd
