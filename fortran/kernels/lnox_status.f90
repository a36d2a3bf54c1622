!> What a routine returns instead of stopping. The numbers are part of the C interface.
module lnox_status
  implicit none
  private

  integer, parameter, public :: lnox_ok = 0
  integer, parameter, public :: lnox_bad_layers = 1     !! edges out of order or out of range
  integer, parameter, public :: lnox_bad_pressure = 2   !! not a surface pressure in Pa
  integer, parameter, public :: lnox_bad_value = 3      !! negative, infinite or NaN
end module lnox_status
