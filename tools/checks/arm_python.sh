# Sourced by the scripts beside it: unpacks Debian's Python for aarch64 into ./root, for qemu-user.
# Nothing is installed on the system.
if [ ! -e root/unpacked ]; then
    mkdir -p apt/lists/partial apt/archives/partial root
    touch apt/status
    apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=1
        -o "APT::Sandbox::User=$(id -un)" -o "Dir::State=$PWD/apt" -o "Dir::State::status=$PWD/apt/status"
        -o "Dir::Cache=$PWD/apt")
    "${apt[@]}" update
    "${apt[@]}" install --yes --download-only --no-install-recommends python3 libstdc++6
    for package in apt/archives/*.deb; do dpkg-deb --extract "$package" root; done
    [ -e root/lib ] || ln -s usr/lib root/lib
    touch root/unpacked
fi
