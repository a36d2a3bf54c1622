! Lightning NO for CMAQ 5.4 and 5.5, computed by lnox. "make cmaq" joins this to the library.
! No statement is continued, so the file reads the same in fixed and free form.
#if defined(twoway) || defined(mpas)
#error The lnox drop-in does not cover two-way WRF-CMAQ or MPAS.
#endif
      module ltng_defn
      use lnox, only: lnox_model, lnox_ok, lnox_iccg_summer
      implicit none
      private
      public :: vdemis_lt, ltspc, ltng_init, get_ltng

      real, allocatable :: vdemis_lt(:, :, :)   ! mol/s on this rank's tile
      character(16), parameter :: ltspc = "NO"

      ! CMAQ 5.5 stamps a diagnostic record at the end of its interval, and 5.4 at the start.
      logical, parameter :: stamp_at_end = .true.
      character(16), parameter :: layered_file = "CTM_LTNGDIAG_1", column_file = "CTM_LTNGDIAG_2"

      ! CMAQ's interface has no instance to pass, so the state of the run lives here.
      type(lnox_model) :: lightning
      real, allocatable :: column_no(:, :), input(:, :)
      integer :: interval_date, interval_time   ! the start of the interval whose inputs hold
      integer :: interval_step                  ! HHMMSS
      integer :: iccg_date                      ! the day for which ICCG was last chosen
      integer :: elapsed_s
      logical :: computed

      contains

      !> Called once, with the output step.
      function ltng_init(jdate, jtime, tstep) result(success)
      use centralized_io_module, only: file_tstep, f_ltng
      use desid_vars, only: desid_lays
      use grid_conf, only: ncols, nrows
      use runtime_vars, only: ltng_no, ltng_fname, ltngdiag, nldnstrike, stdate, sttime, logdev
      integer, intent(in) :: jdate, jtime, tstep
      logical :: success
      integer :: status

      success = .true.
      if (.not. ltng_no) return

      if (.not. is_inline(ltng_fname)) then
         write (logdev, "(5x, a)") "lnox: LTNGNO must be InLine. Give a file of lightning NO to CMAQ as a"
         write (logdev, "(5x, a)") "gridded stream (N_EMIS_GR, GR_EMIS_00n), with CTM_LTNG_NO N."
         success = .false.
         return
      end if

      interval_date = stdate
      interval_time = sttime
      interval_step = tstep
      if (nldnstrike) interval_step = file_tstep(f_ltng)
      elapsed_s = 0
      computed = .false.

      allocate (vdemis_lt(ncols, nrows, desid_lays), source=0.0, stat=status)
      if (status == 0) allocate (column_no(ncols, nrows), stat=status)
      if (status == 0) allocate (input(ncols, nrows), stat=status)
      if (status /= 0) call halt(jdate, jtime, "no memory for lightning NO")

      call register_species()
      call set_constant_fields()
      if (ltngdiag) call open_diagnostics()
      write (logdev, "(5x, a)") "Lightning NO from lnox, scheme "//merge("hnldn", "pnldn", nldnstrike)
      end function ltng_init

      !> Called at every synchronisation step. Inputs are held through an interval, so the result is too.
      subroutine get_ltng(jdate, jtime, tstep, l_desid_diag)
      use runtime_vars, only: ltngdiag
      use utilio_defn, only: nextime, time2sec
      integer, intent(in) :: jdate, jtime, tstep(3)
      logical, intent(in) :: l_desid_diag   ! true: advance no clock and write nothing

      if (.not. allocated(vdemis_lt)) call halt(jdate, jtime, "GET_LTNG was called with lightning off")
      if (.not. computed) call compute_interval()
      computed = .true.
      if (l_desid_diag) return

      elapsed_s = elapsed_s + time2sec(tstep(2))
      if (elapsed_s < time2sec(interval_step)) return
      if (ltngdiag) call write_diagnostics()
      call nextime(interval_date, interval_time, interval_step)
      elapsed_s = 0
      computed = .false.
      end subroutine get_ltng

      logical function is_inline(setting)
      character(*), intent(in) :: setting
      integer :: i

      is_inline = len_trim(setting) == 6
      do i = 1, min(6, len(setting))
         is_inline = is_inline .and. (setting(i:i) == "inline"(i:i) .or. setting(i:i) == "INLINE"(i:i))
      end do
      end function is_inline

      subroutine register_species()
      use desid_vars, only: desid_emvar, iltsrm

      associate (stream => desid_emvar(iltsrm))
         stream%len = 1
         allocate (stream%arry(1), stream%units(1), stream%mw(1), stream%conv(1), stream%basis(1))
         allocate (stream%used(1), stream%larea(1), stream%lareaadj(1))
         stream%arry(1) = ltspc
         stream%units(1) = "MOLES/S"
         stream%mw(1) = 30.0
         stream%conv(1) = 1.0
         stream%basis(1) = "MOLE"
         stream%used(1) = .false.
         stream%larea(1) = .false.
         stream%lareaadj(1) = .false.
      end associate
      end subroutine register_species

      subroutine set_constant_fields()
      use centralized_io_module, only: ocean_mask, slope, intercept, slope_lg, intercept_lg
      use desid_vars, only: desid_lays
      use grid_conf, only: ncols, nrows, vglvs_gd, vgtop_gd, xcell_gd, ycell_gd
      use runtime_vars, only: nldnstrike, molsncg, molsnic
      integer :: status

      call lightning%init(ncols, nrows, desid_lays, status, scheme=merge("hnldn", "pnldn", nldnstrike))
      if (status == lnox_ok) call lightning%set("sigma", vglvs_gd(1:desid_lays + 1), status)
      if (status == lnox_ok) call lightning%set("top_pressure", vgtop_gd, status)
      if (status == lnox_ok) call lightning%set("cell_area", xcell_gd * ycell_gd / 1000000, status)
      if (status == lnox_ok) call lightning%set("molsn", molsncg, status)
      if (status == lnox_ok) call lightning%set("molsnic", molsnic, status)
      if (status /= lnox_ok) call halt(interval_date, interval_time, lightning%message)
      call give("ocean_factor", ocean_mask, "OCNMASK")
      call give_iccg()
      if (nldnstrike) return
      call give("slope", slope, "SLOPE")
      call give("intercept", intercept, "INTERCEPT")
      call give("log_slope", slope_lg, "SLOPE_lg")
      call give("log_intercept", intercept_lg, "INTERCEPT_lg")
      end subroutine set_constant_fields

      subroutine give_iccg()
      use centralized_io_module, only: iccg_sum, iccg_win

      if (lnox_iccg_summer(mod(interval_date, 1000))) then
         call give("iccg", iccg_sum, "ICCG_SUM")
      else
         call give("iccg", iccg_win, "ICCG_WIN")
      end if
      iccg_date = interval_date
      end subroutine give_iccg

      subroutine compute_interval()
      use centralized_io_module, only: lt_name, rca_avail
      use runtime_vars, only: nldnstrike
      integer :: status

      if (iccg_date /= interval_date) call give_iccg()
      if (nldnstrike) then
         call read_and_give("cg_density", lt_name)
      else
         call read_and_give("convective_rain", merge("RCA", "RC ", rca_avail))
      end if
      call read_and_give("surface_pressure", "PRSFC")
      call lightning%emit(vdemis_lt, status, column_no)
      if (status /= lnox_ok) call halt(interval_date, interval_time, lightning%message)
      end subroutine compute_interval

      subroutine read_and_give(field, variable)
      use centralized_io_module, only: interpolate_var
      character(*), intent(in) :: field, variable

      call interpolate_var(variable, interval_date, interval_time, input)
      call give(field, input, variable)
      end subroutine read_and_give

      subroutine give(field, values, variable)
      character(*), intent(in) :: field, variable
      real, intent(in) :: values(:, :)
      integer :: status

      call lightning%set(field, values, status)
      if (status /= lnox_ok) call halt(interval_date, interval_time, trim(variable)//": "//lightning%message)
      end subroutine give

      !> The time stamp of the present interval's diagnostic record.
      subroutine record_stamp(date, time)
      use utilio_defn, only: nextime
      integer, intent(out) :: date, time

      date = interval_date
      time = interval_time
      if (stamp_at_end) call nextime(date, time, interval_step)
      end subroutine record_stamp

      subroutine open_diagnostics()
      use desid_vars, only: desid_lays
      ! Nearly all of the grid's header is copied into the I/O API's, so both modules are taken whole.
      ! allow(use-all)
      use grid_conf
      ! allow(use-all)
      use utilio_defn

      if (.not. io_pe_inclusive) return
      ftype3d = grdded3
      call record_stamp(sdate3d, stime3d)
      tstep3d = interval_step

      gdnam3d = grid_name
      ncols3d = gl_ncols
      nrows3d = gl_nrows
      nthik3d = 1
      gdtyp3d = gdtyp_gd
      p_alp3d = p_alp_gd
      p_bet3d = p_bet_gd
      p_gam3d = p_gam_gd
      xcent3d = xcent_gd
      ycent3d = ycent_gd
      xorig3d = xorig_gd
      yorig3d = yorig_gd
      xcell3d = xcell_gd
      ycell3d = ycell_gd
      vgtyp3d = vgtyp_gd
      vgtop3d = vgtop_gd
      vglvs3d(1:desid_lays + 1) = vglvs_gd(1:desid_lays + 1)

      nvars3d = 1
      vname3d(1) = ltspc
      vtype3d(1) = m3real
      units3d(1) = "mol s-1"
      fdesc3d = " "
      fdesc3d(1) = "Lightning NO from CMAQ with the lnox drop-in: the mean rate over each interval,"
      fdesc3d(2) = "stamped at its "//merge("end  ", "start", stamp_at_end)

      nlays3d = desid_lays
      vdesc3d(1) = "NO from lightning"
      call require(open3(layered_file, fsunkn3, "LTNG_INIT"), "could not open "//layered_file)
      nlays3d = 1
      vdesc3d(1) = "Column NO from lightning"
      call require(open3(column_file, fsunkn3, "LTNG_INIT"), "could not open "//column_file)
      end subroutine open_diagnostics

      !> The field is constant through the interval, so it is its own mean.
      subroutine write_diagnostics()
      use utilio_defn, only: write3
      integer :: date, time

      call record_stamp(date, time)
      call require(write3(layered_file, ltspc, date, time, vdemis_lt), "could not write "//layered_file)
      call require(write3(column_file, ltspc, date, time, column_no), "could not write "//column_file)
      end subroutine write_diagnostics

      subroutine require(done, message)
      logical, intent(in) :: done
      character(*), intent(in) :: message

      if (.not. done) call halt(interval_date, interval_time, message)
      end subroutine require

      !> GET_LTNG has no status, so a failure ends the run in CMAQ's own way.
      subroutine halt(date, time, message)
      use utilio_defn, only: m3exit, xstat1
      integer, intent(in) :: date, time
      character(*), intent(in) :: message

      call m3exit("LTNG_DEFN", date, time, "lnox: "//trim(message), xstat1)
      end subroutine halt

      end module ltng_defn
