cargo_install() {
  CARGO_NET_RETRY=${CARGO_NET_RETRY:-1} show cargo fetch ${locked:+--locked}
}

cargo_unpack() {
  cargo_install
}
