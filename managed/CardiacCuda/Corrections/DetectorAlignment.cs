using CardiacCuda.Geometry;

namespace CardiacCuda.Corrections;

/// <summary>Where a scan's axis lies on the detector, against where its nominal geometry put it.</summary>
/// <param name="OffsetPixels">Across the axis at the middle of the field, toward higher columns; toward higher rows where the axis lies along them.</param>
/// <param name="TiltDegrees">How far it is turned, clockwise when row 0 is at the top.</param>
public sealed record DetectorAlignment(double OffsetPixels, double TiltDegrees)
{
    internal static DetectorAlignment Between(ScanGeometry nominal, ScanGeometry found)
    {
        Orbit orbit = nominal.Orbit;
        (double Place, double Angle) Axis(ProjectionMatrix view)
        {
            ((double x, double y), (double toX, double toY)) = (
                view.Project(orbit.FieldCentre),
                view.Project(orbit.FieldCentre + (orbit.Circle.Axis * (0.1 * orbit.FieldRadiusMm)))
            );
            return (orbit.Fan.Turned ? y : x, double.RadiansToDegrees(Math.Atan2(toY - y, toX - x)));
        }

        ((double Place, double Angle) From, (double Place, double Angle) To)[] views =
        [
            .. nominal.Views.Select(Axis).Zip(found.Views.Select(Axis)),
        ];
        return new(
            views.Average(view => view.To.Place - view.From.Place),
            views.Average(view => Numbers.WrapSigned(view.To.Angle - view.From.Angle, 360))
        );
    }
}
