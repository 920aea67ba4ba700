#pragma once

#include <steadyfront/error.h>

#include <cstring>
#include <string>
#include <type_traits>
#include <vector>

namespace steadyfront
{
/// Carries values from a child process to its parent. A type of our own lists its members in
/// `template <typename Archive> void pack(Archive &)`, for both directions.
class Packer
{
public:
  template <typename... Types>
  Packer &operator()(Types &...values)
  {
    (add(values), ...);
    return *this;
  }

  std::string bytes;

private:
  template <typename T>
  void add(T &value)
  {
    if constexpr (std::is_trivially_copyable_v<T>)
      bytes.append(reinterpret_cast<const char *>(&value), sizeof(T));
    else
      value.pack(*this);
  }

  template <typename T>
  void add(std::vector<T> &list)
  {
    add_list(list);
  }

  void add(std::string &text) { add_list(text); }

  template <typename List>
  void add_list(List &list)
  {
    std::size_t size = list.size();
    add(size);
    for (auto &item : list)
      add(item);
  }
};

/// Reads what a Packer wrote.
class Unpacker
{
public:
  explicit Unpacker(const std::string &bytes) : bytes(bytes) {}

  template <typename... Types>
  void operator()(Types &...values)
  {
    (take(values), ...);
  }

private:
  void expect(const std::size_t n_bytes) const
  {
    if (n_bytes > bytes.size() - at)
      throw Error("the answer of Gmsh's process is cut off.");
  }

  template <typename T>
  void take(T &value)
  {
    if constexpr (std::is_trivially_copyable_v<T>) {
      expect(sizeof(T));
      std::memcpy(&value, &bytes[at], sizeof(T));
      at += sizeof(T);
    } else {
      value.pack(*this);
    }
  }

  template <typename T>
  void take(std::vector<T> &list)
  {
    take_list(list);
  }

  void take(std::string &text) { take_list(text); }

  template <typename List>
  void take_list(List &list)
  {
    std::size_t size = 0;
    take(size);
    expect(size);
    list.resize(size);
    for (auto &item : list)
      take(item);
  }

  const std::string &bytes;
  std::size_t at = 0;
};
} // namespace steadyfront
