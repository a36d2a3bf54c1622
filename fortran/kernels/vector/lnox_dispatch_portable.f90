!> One build of the tile loop for every processor: used on ARM, and in sources exported to CMAQ.
module lnox_dispatch
  use lnox_tiles, only: distribute_tiles
  implicit none
  private
  public :: distribute_tiles
end module lnox_dispatch
