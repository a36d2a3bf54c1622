!> One build of the hot loops for every processor: used on ARM, and in sources exported to CMAQ.
module lnox_dispatch
  use lnox_atmosphere, only: hydrostatic_heights
  use lnox_batches, only: find_batch, gather_pieces
  use lnox_cape, only: most_unstable_cape
  use lnox_checked_copy, only: copy_checked, copy_beside
  use lnox_decaria, only: distribute_on_isotherms
  use lnox_edge_profile, only: distribute_on_pressures
  use lnox_height_profile, only: distribute_on_heights
  use lnox_parcel, only: parcel_cloud
  use lnox_tiles, only: distribute_tiles
  implicit none
  private
  public :: distribute_tiles, distribute_on_pressures, find_batch, gather_pieces, copy_checked, copy_beside
  public :: distribute_on_heights, distribute_on_isotherms, most_unstable_cape, parcel_cloud, hydrostatic_heights
end module lnox_dispatch
